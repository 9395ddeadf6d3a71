// Streams, events and graphs. Nothing runs until the host waits for it, and then only what that wait depends on, so
// any order that the code has not asked for shows up as stale data.
#include <deque>
#include <memory>
#include <optional>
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

int captures = 0;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names
struct CUstream_st {
  std::shared_ptr<WorkQueue> queue = std::make_shared<WorkQueue>();
  int device = emulator::current_device();
  std::optional<std::vector<Work>> recording;
};

struct CUevent_st {
  int device = emulator::current_device();
  std::shared_ptr<WorkQueue> queue;  // null until it is recorded
  std::size_t position = 0;
};

struct CUgraph_st {
  std::vector<Work> nodes;
};

struct CUgraphExec_st {
  std::shared_ptr<const std::vector<Work>> nodes;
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

bool capturing() { return captures > 0; }

cudaError_t enqueue(cudaStream_t stream, Work work) {
  CUstream_st& target = resolve(stream);
  if (target.device != current_device()) return fail(cudaErrorInvalidResourceHandle);
  if (target.recording) {
    target.recording->push_back(std::move(work));
  } else {
    target.queue->pending.push_back(std::move(work));
  }
  return cudaSuccess;
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  if (flags != cudaStreamNonBlocking) fault("streams that synchronise with the default stream are not emulated");
  *stream = new CUstream_st;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  stream->queue->run_until(stream->queue->end());
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  CUstream_st& target = resolve(stream);
  if (target.recording) return fail(cudaErrorStreamCaptureUnsupported);
  ++counters().waits;
  target.queue->run_until(target.queue->end());
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags) {
  if (event == nullptr || flags != 0) return fail(cudaErrorInvalidValue);
  if (resolve(stream).recording) fault("events in a graph are not emulated");
  if (event->queue)
    resolve(stream).queue->pending.emplace_back([mark = *event] { mark.queue->run_until(mark.position); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  *event = new CUevent_st;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const CUstream_st& source = resolve(stream);
  if (event == nullptr || event->device != source.device) return fail(cudaErrorInvalidResourceHandle);
  if (source.recording) fault("events in a graph are not emulated");
  event->queue = source.queue;
  event->position = source.queue->end();
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  ++counters().waits;
  if (event->queue) event->queue->run_until(event->position);
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  if (stream == nullptr || stream->recording) return fail(cudaErrorStreamCaptureUnsupported);
  stream->recording.emplace();
  ++captures;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  if (stream == nullptr || !stream->recording) return fail(cudaErrorStreamCaptureUnmatched);
  *graph = new CUgraph_st{std::move(*stream->recording)};
  stream->recording.reset();
  --captures;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned long long /*flags*/) {
  if (graph == nullptr) return fail(cudaErrorInvalidValue);
  *executable = new CUgraphExec_st{std::make_shared<const std::vector<Work>>(graph->nodes)};
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  ++counters().graph_launches;
  return enqueue(stream, [nodes = executable->nodes] {
    for (const Work& node : *nodes) node();
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  delete executable;
  return cudaSuccess;
}
