// Streams, events and graphs. Nothing runs until the host waits for it, and then only what that wait depends on, so
// any order that the code has not asked for shows up as stale data.
#include <algorithm>
#include <bit>
#include <deque>
#include <memory>
#include <utility>
#include <vector>

#include "internals.hpp"

namespace {

using Work = std::function<void()>;

struct WorkQueue {
  std::deque<Work> pending;
  std::size_t done = 0;

  std::size_t end() const { return done + pending.size(); }
  void run_until(std::size_t position) {
    const emulator::OnDevice access;
    while (done < position) {
      const Work work = std::move(pending.front());
      pending.pop_front();
      ++done;
      work();
    }
  }
};

std::set<cudaStream_t> captures;
constexpr unsigned kUnset = ~0U;  // a graph's condition, until a kernel sets it

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names
struct CUstream_st {
  std::shared_ptr<WorkQueue> queue = std::make_shared<WorkQueue>();
  int device = emulator::current_device();
  cudaGraph_t recording = nullptr;
  bool broken = false;  // its capture
};

struct CUevent_st {
  int device = emulator::current_device();
  std::shared_ptr<WorkQueue> queue;  // null until it is recorded
  std::size_t position = 0;
};

struct CUgraphNode_st {
  Work work;
  cudaGraph_t body = nullptr;  // of a conditional node, which its work owns
};

/// A chain of nodes: each must depend on the one before.
struct CUgraph_st {
  std::deque<CUgraphNode_st> nodes;
  cudaGraphNode_t last = nullptr;
  std::vector<std::shared_ptr<unsigned>> conditions;

  void add(Work work) { last = &nodes.emplace_back(CUgraphNode_st{std::move(work)}); }
  bool continues(const cudaGraphNode_t* after, std::size_t count) const {
    return count == 0 ? last == nullptr : count == 1 && *after == last;
  }
  void run() const {
    for (const CUgraphNode_st& node : nodes) node.work();
  }
};

struct CUgraphExec_st {
  std::shared_ptr<const CUgraph_st> graph;
};
// NOLINTEND(readability-identifier-naming)

namespace emulator {
namespace {

CUstream_st& resolve(cudaStream_t stream) {
  static CUstream_st default_stream;
  default_stream.device = current_device();
  return stream != nullptr ? *stream : default_stream;
}

}  // namespace

bool capturing() { return !captures.empty(); }

cudaError_t enqueue(cudaStream_t stream, Work work) {
  CUstream_st& target = resolve(stream);
  if (target.device != current_device()) return fail(cudaErrorInvalidResourceHandle);
  if (target.recording) {
    if (machine().captured_until_sync >= 0 && machine().captured_until_sync-- == 0)
      static_cast<void>(cudaDeviceSynchronize());
    if (target.broken) return fail(cudaErrorStreamCaptureInvalidated);
    target.recording->add(std::move(work));
  } else if (!machine().dry_run) {
    target.queue->pending.push_back(std::move(work));
  }
  return cudaSuccess;
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  const emulator::Call call;
  if (flags != cudaStreamNonBlocking) fault("streams that synchronise with the default stream are not emulated");
  *stream = new CUstream_st;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const emulator::Call call;
  stream->queue->run_until(stream->queue->end());
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const emulator::Call call;
  CUstream_st& target = resolve(stream);
  if (target.recording) return fail(cudaErrorStreamCaptureUnsupported);
  ++counters().waits;
  target.queue->run_until(target.queue->end());
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags) {
  const emulator::Call call;
  if (event == nullptr || flags != 0) return fail(cudaErrorInvalidValue);
  if (resolve(stream).recording) fault("events in a graph are not emulated");
  if (event->queue)
    resolve(stream).queue->pending.emplace_back([mark = *event] { mark.queue->run_until(mark.position); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  const emulator::Call call;
  *event = new CUevent_st;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const emulator::Call call;
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const emulator::Call call;
  const CUstream_st& source = resolve(stream);
  if (event == nullptr || event->device != source.device) return fail(cudaErrorInvalidResourceHandle);
  if (source.recording) fault("events in a graph are not emulated");
  event->queue = source.queue;
  event->position = source.queue->end();
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const emulator::Call call;
  ++counters().waits;
  if (event->queue) event->queue->run_until(event->position);
  return cudaSuccess;
}

/// Only what it does to a capture is emulated.
cudaError_t cudaDeviceSynchronize() {
  const emulator::Call call;
  if (captures.empty()) fault("synchronising the whole device is not emulated");
  for (cudaStream_t stream : captures) stream->broken = true;
  return cudaErrorStreamCaptureUnsupported;
}

cudaError_t cudaGraphCreate(cudaGraph_t* graph, unsigned /*flags*/) {
  const emulator::Call call;
  *graph = new CUgraph_st;
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCaptureToGraph(cudaStream_t stream, cudaGraph_t graph, const cudaGraphNode_t* after,
                                          const cudaGraphEdgeData* /*edges*/, std::size_t count,
                                          cudaStreamCaptureMode /*mode*/) {
  const emulator::Call call;
  if (stream == nullptr || stream->recording != nullptr) return fail(cudaErrorStreamCaptureUnsupported);
  if (!graph->continues(after, count)) fault("a capture does not depend on the graph's last node");
  stream->recording = graph;
  captures.insert(stream);
  ++counters().captures;
  return cudaSuccess;
}

cudaError_t cudaStreamGetCaptureInfo(cudaStream_t stream, cudaStreamCaptureStatus* status, unsigned long long* /*id*/,
                                     cudaGraph_t* /*graph*/, const cudaGraphNode_t** last,
                                     const cudaGraphEdgeData** /*edges*/, std::size_t* count) {
  const emulator::Call call;
  *status = stream->broken                 ? cudaStreamCaptureStatusInvalidated
            : stream->recording != nullptr ? cudaStreamCaptureStatusActive
                                           : cudaStreamCaptureStatusNone;
  if (*status != cudaStreamCaptureStatusActive) return cudaSuccess;
  *last = &stream->recording->last;
  *count = stream->recording->nodes.empty() ? 0 : 1;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  const emulator::Call call;
  if (stream == nullptr || stream->recording == nullptr) return fail(cudaErrorStreamCaptureUnmatched);
  *graph = std::exchange(stream->recording, nullptr);
  captures.erase(stream);
  return std::exchange(stream->broken, false) ? fail(cudaErrorStreamCaptureInvalidated) : cudaSuccess;
}

cudaError_t cudaGraphConditionalHandleCreate(cudaGraphConditionalHandle* handle, cudaGraph_t graph, unsigned /*value*/,
                                             unsigned /*flags*/) {
  const emulator::Call call;
  *handle = std::bit_cast<cudaGraphConditionalHandle>(
      graph->conditions.emplace_back(std::make_shared<unsigned>(kUnset)).get());
  return cudaSuccess;
}

void cudaGraphSetConditional(cudaGraphConditionalHandle handle, unsigned value) {
  *std::bit_cast<unsigned*>(handle) = value;
}

cudaError_t cudaGraphAddNode(cudaGraphNode_t* node, cudaGraph_t graph, const cudaGraphNode_t* after,
                             const cudaGraphEdgeData* /*edges*/, std::size_t count, cudaGraphNodeParams* parameters) {
  const emulator::Call call;
  auto* condition = std::bit_cast<unsigned*>(parameters->conditional.handle);
  const bool own = std::ranges::any_of(graph->conditions, [&](const auto& made) { return made.get() == condition; });
  if (parameters->type != cudaGraphNodeTypeConditional || parameters->conditional.size != 1 || !own)
    return fail(cudaErrorInvalidValue);
  if (!graph->continues(after, count)) fault("a node does not depend on the graph's last one");
  const auto body = std::make_shared<CUgraph_st>();
  graph->add([body, condition, loops = parameters->conditional.type == cudaGraphCondTypeWhile] {
    do {
      if (*condition == kUnset) fault("a graph's condition was not set");
      if (std::exchange(*condition, kUnset) == 0) return;
      if (!loops && machine().graph_fault == GraphFault::kBranchesSkipped) return;
      body->run();
    } while (loops && machine().graph_fault != GraphFault::kLoopsRunOnce);
  });
  *node = graph->last;
  graph->last->body = body.get();
  parameters->conditional.phGraph_out = &graph->last->body;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned long long /*flags*/) {
  const emulator::Call call;
  if (graph == nullptr || machine().graph_fault == GraphFault::kRefused) return fail(cudaErrorInvalidValue);
  ++counters().graphs_made;
  *executable = new CUgraphExec_st{std::make_shared<const CUgraph_st>(*graph)};
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  const emulator::Call call;
  ++counters().graph_launches;
  return enqueue(stream, [graph = executable->graph] { graph->run(); });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const emulator::Call call;
  delete graph;
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  const emulator::Call call;
  delete executable;
  return cudaSuccess;
}
