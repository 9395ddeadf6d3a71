// What tests can set and see of the emulated machine.
#pragma once

#include <cstddef>
#include <set>
#include <string>

#pragma GCC visibility push(default)
namespace emulator {

/// The order in which a block's threads, and a grid's blocks, run. Correct code gives one result under all.
enum class Order { kForward, kBackward, kShuffled };

/// What a faulty driver might do to graphs.
enum class GraphFault { kNone, kRefused, kLoopsRunOnce, kBranchesSkipped };

/// The first six start from the environment variable EMULATOR_<NAME>, for tests of the command line.
struct Machine {
  int devices = 1;  // -1 is a driver too old for the runtime
  std::size_t memory_mib = 1024;
  Order order = Order::kShuffled;
  bool wrong_results = false;  // downloads come back slightly off, as from a faulty card
  GraphFault graph_fault = GraphFault::kNone;
  int driver = 13000;
  bool plans_fit = true;         // whether cuFFT finds memory for its own tables
  int captured_until_sync = -1;  // launches into a capture, after which another thread synchronises the device
  bool dry_run = false;          // calls are checked, but no work is done and no memory is touched
};

struct Counters {
  int allocations = 0;  // of device or pinned memory
  int uploads = 0;
  int downloads = 0;
  int waits = 0;     // of the host
  int launches = 0;  // those made directly
  int graph_launches = 0;
  int kernels_run = 0;
  std::size_t uploaded_bytes = 0;
  std::size_t downloaded_bytes = 0;
  int captures = 0;
  int graphs_made = 0;
  std::set<int> contexts;  // the devices that have been opened
  std::set<std::string> ranges;
  int open_ranges = 0;
};

Machine& machine();
Counters& counters();
std::size_t device_bytes_in_use();

}  // namespace emulator
#pragma GCC visibility pop
