"""Solutions to lab 6."""

from checks import check


def airtime(payload_bytes):
    return (6 + 11 + 8 + payload_bytes) * 8 / 250_000


def delivery_ratio(loss, retries, hops):
    # A lost acknowledgement costs a repeat, but the packet has crossed all the same.
    return (1 - loss ** (retries + 1)) ** hops


def lifetime(battery_mah, wake_interval_s):
    awake = 0.002 / wake_interval_s
    return 3600 * battery_mah / (18.8 * awake + 0.02 * (1 - awake))


check("6a", airtime)
check("6b", delivery_ratio)
check("6c", lifetime)
