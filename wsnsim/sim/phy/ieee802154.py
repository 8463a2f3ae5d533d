"""The constants of IEEE 802.15.4-2006 at 2.4 GHz. Comments give the standard's names."""

BIT_RATE_BPS = 250_000
BYTE_S = 8 / BIT_RATE_BPS
SYMBOL_S = 16e-6

PHY_OVERHEAD = 6  # preamble 4, start-of-frame delimiter 1, length 1
MAX_FRAME = 127  # aMaxPHYPacketSize
MAC_OVERHEAD = 11  # control 2, sequence 1, PAN 2, two short addresses 4, checksum 2
MAX_MAC_PAYLOAD = MAX_FRAME - MAC_OVERHEAD
ACK_FRAME = 5
MAX_SHORT_FRAME = 18  # aMaxSIFSFrameSize

BACKOFF_PERIOD_S = 20 * SYMBOL_S  # aUnitBackoffPeriod
CCA_S = 8 * SYMBOL_S  # a clear-channel assessment (CCA)
TURNAROUND_S = 12 * SYMBOL_S  # aTurnaroundTime
ACK_WAIT_S = 54 * SYMBOL_S  # macAckWaitDuration
SHORT_SPACING_S = 12 * SYMBOL_S  # macMinSIFSPeriod
LONG_SPACING_S = 40 * SYMBOL_S  # macMinLIFSPeriod
ACK_S = (PHY_OVERHEAD + ACK_FRAME) * BYTE_S

# The default timeslot template of TSCH, and its default hopping sequence, from IEEE 802.15.4-2015.
SLOT_S = 0.010  # macTsTimeslotLength
TX_OFFSET_S = 2120e-6  # macTsTxOffset
RX_WAIT_S = 2200e-6  # macTsRxWait
TX_ACK_DELAY_S = 1000e-6  # macTsTxAckDelay
SLOT_ACK_WAIT_S = 400e-6  # macTsAckWait
TIME_CORRECTION = 4  # the information element that an enhanced acknowledgement carries
ENHANCED_ACK_S = (PHY_OVERHEAD + MAC_OVERHEAD + TIME_CORRECTION) * BYTE_S
HOPPING_SEQUENCE = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)


def airtime_s(mac_payload: int, byte_s: float = BYTE_S) -> float:
    return (PHY_OVERHEAD + MAC_OVERHEAD + mac_payload) * byte_s


def spacing_s(mac_payload: int) -> float:
    """The pause that a sender leaves after a frame, or after its acknowledgement."""
    return SHORT_SPACING_S if MAC_OVERHEAD + mac_payload <= MAX_SHORT_FRAME else LONG_SPACING_S
