// A routine as a CUDA graph: recorded once, and then launched as one. Its branches become conditional nodes, so the
// device decides them, and a branch that is not taken costs one launch of one thread.
#pragma once

#include "backend/runtime.hpp"
#include "core/compute/executor.hpp"

namespace eddyline::cuda {

using GraphExecutable = Owned<cudaGraphExec_t, cudaGraphExecDestroy>;

/// Records the launches on a queue's stream. The device must be current.
class GraphRecorder {
 public:
  explicit GraphRecorder(const Queue& queue) : queue_(queue) {}

  /// Null if `body` cannot be recorded: if the toolkit or the driver is older than CUDA 12.4, or if another thread
  /// broke the capture by synchronising the device.
  GraphExecutable record(const std::function<void()>& body);

  bool recording() const { return graph_ != nullptr; }
  /// Executor::branch, while recording.
  void branch(const In& condition, Executor::Repeat repeat, const std::function<void()>& body);

 private:
  void begin(cudaGraph_t graph, const cudaGraphNode_t* after);
  void end();

  const Queue& queue_;
  cudaGraph_t graph_ = nullptr;  // that the stream is being captured into: the whole, or a branch's body
};

/// Without an executable graph, it launches its kernels one by one.
class Graph final : public Routine {
 public:
  Graph(Executor& executor, const Queue& queue, GraphExecutable executable, std::function<void()> body)
      : Routine(std::move(body)), executor_(executor), queue_(queue), executable_(std::move(executable)) {}

  void run() override {
    if (!executable_) return Routine::run();
    const DeviceScope scope(queue_.device);
    executor_.stage("graph");
    check(cudaGraphLaunch(executable_.get(), queue_.stream), "launch a graph");
  }

 private:
  Executor& executor_;
  const Queue& queue_;
  GraphExecutable executable_;
};

}  // namespace eddyline::cuda
