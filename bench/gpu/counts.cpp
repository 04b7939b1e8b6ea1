// An Oclgrind plug-in that counts what a GPU's memory system would do, and prints one line of JSON for each launch.
//
// A warp is 32 neighbouring work-items. The n-th time that each of them runs one instruction makes one request. A request to
// global memory costs the 32-byte sectors that it touches. One to local memory costs as many passes as its busiest of 32 banks
// has words to serve. There is no model of a cache.
#include <oclgrind/Context.h>
#include <oclgrind/Kernel.h>
#include <oclgrind/KernelInvocation.h>
#include <oclgrind/Memory.h>
#include <oclgrind/Plugin.h>
#include <oclgrind/WorkItem.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <map>
#include <set>
#include <tuple>
#include <vector>

using namespace oclgrind;

namespace {

constexpr size_t WARP = 32, BANKS = 32, SECTOR_BYTES = 32, WORD_BYTES = 4;

struct Counts {
  size_t sectorBytes = 0;
  // The passes that local memory makes, and the fewest that could serve the same requests. Atomics are left out.
  size_t passes = 0, leastPasses = 0;
  size_t globalAtomics = 0;
  size_t barriers = 0;
};

// The requests of one instruction in one warp.
struct Requests {
  std::array<size_t, WARP> madeByLane{};
  // For each request, its sectors or its words.
  std::vector<std::set<size_t>> units;
};

class Counter : public Plugin {
 public:
  using Plugin::Plugin;

  bool isThreadSafe() const override { return false; }

  void kernelBegin(const KernelInvocation *launch) override {
    groupSize = launch->getLocalSize();
    counts = {};
  }

  void memoryLoad(const Memory *memory, const WorkItem *item, size_t address, size_t bytes) override {
    record(memory, item, address, bytes, false);
  }

  void memoryStore(const Memory *memory, const WorkItem *item, size_t address, size_t bytes, const uint8_t *) override {
    record(memory, item, address, bytes, true);
  }

  void memoryAtomicStore(const Memory *memory, const WorkItem *, AtomicOp, size_t, size_t) override {
    if (memory->getAddressSpace() == AddrSpaceGlobal) counts.globalAtomics++;
  }

  void workGroupBarrier(const WorkGroup *, uint32_t) override { counts.barriers++; }

  void workGroupComplete(const WorkGroup *) override {
    for (const auto &[source, made] : requests) {
      for (const auto &units : made.units) {
        if (std::get<0>(source) == AddrSpaceGlobal) counts.sectorBytes += units.size() * SECTOR_BYTES;
        else countPasses(units);
      }
    }
    requests.clear();
  }

  void kernelEnd(const KernelInvocation *launch) override {
    const Size3 groups = launch->getNumGroups();
    std::printf(R"({"groups":%zu,"sectorBytes":%zu,"passes":%zu,"leastPasses":%zu,"globalAtomics":%zu,"barriers":%zu})" "\n",
                groups.x * groups.y * groups.z, counts.sectorBytes, counts.passes, counts.leastPasses, counts.globalAtomics,
                counts.barriers);
    std::fflush(stdout);
  }

 private:
  // The address space, the warp, the instruction, and whether it stores.
  using Source = std::tuple<unsigned, size_t, const void *, bool>;

  void record(const Memory *memory, const WorkItem *item, size_t address, size_t bytes, bool stores) {
    const unsigned space = memory->getAddressSpace();
    if (space != AddrSpaceGlobal && space != AddrSpaceLocal) return;
    const Size3 id = item->getLocalID();
    const size_t place = id.x + groupSize.x * (id.y + groupSize.y * id.z);
    Requests &made = requests[{space, place / WARP, item->getCurrentInstruction(), stores}];
    const size_t turn = made.madeByLane[place % WARP]++;
    if (turn == made.units.size()) made.units.emplace_back();
    const size_t unit = space == AddrSpaceGlobal ? SECTOR_BYTES : WORD_BYTES;
    for (size_t at = address / unit; at <= (address + bytes - 1) / unit; at++) made.units[turn].insert(at);
  }

  void countPasses(const std::set<size_t> &words) {
    std::array<size_t, BANKS> inBank{};
    for (const size_t word : words) inBank[word % BANKS]++;
    counts.passes += *std::max_element(inBank.begin(), inBank.end());
    counts.leastPasses += (words.size() + BANKS - 1) / BANKS;
  }

  Size3 groupSize;
  Counts counts;
  std::map<Source, Requests> requests;
};

Counter *counter;

}  // namespace

extern "C" void initializePlugins(Context *context) { context->registerPlugin(counter = new Counter(context)); }

extern "C" void releasePlugins(Context *context) {
  context->unregisterPlugin(counter);
  delete counter;
}
