// One of radio.py's set-ups in ns-3's lr-wpan (written for ns-3.37).
//
// Reads:  flood range interval duration frame_bytes seed nodes, then per node: x y parent reports.
// Node 0 is the sink. Prints one JSON object.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <ctime>
#include <cstring>
#include <iostream>
#include <unordered_set>
#include <vector>

using namespace ns3;

const int MAC_OVERHEAD = 11;
const double FLOOD_JITTER_S = 0.02;

struct Mote
{
    Ptr<LrWpanNetDevice> device;
    int parent;
    std::unordered_set<uint32_t> seen; // lr-wpan passes duplicates up
};

std::vector<Mote> motes;
std::vector<double> bornAt;
Ptr<UniformRandomVariable> uniform;
bool flood;
double interval, duration, latencySum;
long frameBytes, frames, delivered;

Mac16Address AddressOf(int mote)
{
    uint16_t number = mote < 0 ? 0xffff : mote + 1;
    uint8_t bytes[2] = {uint8_t(number >> 8), uint8_t(number)};
    Mac16Address address;
    address.CopyFrom(bytes);
    return address;
}

void Send(int mote, uint32_t id)
{
    McpsDataRequestParams request;
    request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
    request.m_dstPanId = 0;
    request.m_dstAddr = AddressOf(flood ? -1 : motes[mote].parent);
    request.m_txOptions = flood ? TX_OPTION_NONE : TX_OPTION_ACK;
    std::vector<uint8_t> payload(frameBytes - MAC_OVERHEAD);
    std::memcpy(payload.data(), &id, sizeof id);
    motes[mote].device->GetMac()->McpsDataRequest(
        request, Create<Packet>(payload.data(), payload.size()));
}

void Receive(int mote, McpsDataIndicationParams, Ptr<Packet> packet)
{
    uint32_t id;
    packet->CopyData(reinterpret_cast<uint8_t*>(&id), sizeof id);
    if (!motes[mote].seen.insert(id).second)
        return;
    if (flood || mote == 0)
    {
        delivered++;
        latencySum += Simulator::Now().GetSeconds() - bornAt[id];
    }
    if (flood)
        Simulator::Schedule(Seconds(uniform->GetValue(0, FLOOD_JITTER_S)), Send, mote, id);
    else if (mote != 0)
        Simulator::ScheduleNow(Send, mote, id);
}

Time Gap()
{
    return Seconds(flood ? interval : -interval * std::log(1 - uniform->GetValue()));
}

void Generate(int mote)
{
    uint32_t id = bornAt.size();
    bornAt.push_back(Simulator::Now().GetSeconds());
    motes[mote].seen.insert(id);
    Send(mote, id);
    Simulator::Schedule(Gap(), Generate, mote);
}

void CountFrame(Ptr<const Packet>)
{
    frames++;
}

int main()
{
    double range;
    int seed, count;
    std::cin >> flood >> range >> interval >> duration >> frameBytes >> seed >> count;
    RngSeedManager::SetRun(seed);
    uniform = CreateObject<UniformRandomVariable>();

    // Power falls with the cube of distance, and nothing at all is heard beyond the range.
    auto fading = CreateObject<LogDistancePropagationLossModel>();
    auto disk = CreateObject<RangePropagationLossModel>();
    disk->SetAttribute("MaxRange", DoubleValue(range));
    fading->SetNext(disk);
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->AddPropagationLossModel(fading);
    // Without this, ns-3 would spend its time handing every frame to nodes out of range.
    channel->SetAttribute("MaxLossDb", DoubleValue(200));

    motes.resize(count);
    for (int mote = 0; mote < count; mote++)
    {
        double x, y;
        bool reports;
        std::cin >> x >> y >> motes[mote].parent >> reports;
        auto device = motes[mote].device = CreateObject<LrWpanNetDevice>();
        device->SetAddress(AddressOf(mote));
        device->SetChannel(channel);
        CreateObject<Node>()->AddDevice(device);
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(Vector(x, y, 0));
        device->GetPhy()->SetMobility(place);
        device->GetPhy()->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(CountFrame));
        device->GetMac()->SetMcpsDataIndicationCallback(MakeBoundCallback(Receive, mote));
        if (flood ? mote == 0 : reports)
            Simulator::Schedule(flood ? Gap() / 2 : Gap(), Generate, mote);
    }

    Simulator::Stop(Seconds(duration));
    std::clock_t start = std::clock();
    Simulator::Run();
    double cpu = double(std::clock() - start) / CLOCKS_PER_SEC;
    std::cout << "{\"generated\": " << bornAt.size() * (flood ? count - 1 : 1)
              << ", \"delivered\": " << delivered
              << ", \"latency_mean_s\": " << latencySum / std::max(delivered, 1L)
              << ", \"frames\": " << frames << ", \"cpu_s\": " << cpu << "}\n";
    Simulator::Destroy();
}
