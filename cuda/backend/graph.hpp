// A routine as a CUDA graph: recorded once, and then launched as one. Its branches become conditional nodes, so the
// device decides them, and a branch that is not taken costs one launch of one thread.
#pragma once

#include <utility>

#include "backend/runtime.hpp"
#include "core/compute/executor.hpp"

namespace eddyline::cuda {

using GraphExecutable = Owned<cudaGraphExec_t, cudaGraphExecDestroy>;

/// Records the launches on a queue's stream. The device must be current.
class GraphRecorder {
 public:
  explicit GraphRecorder(const Queue& queue) : queue_(queue) {}

  /// Null if graphs are not available, or if `body` cannot be recorded, as when another thread breaks the capture by
  /// synchronising the device. use() then says why.
  GraphExecutable record(const std::function<void()>& body);
  const GraphUse& use() const { return use_; }

  bool recording() const { return graph_ != nullptr; }
  /// Executor::branch, while recording.
  void branch(const In& condition, Executor::Repeat repeat, const std::function<void()>& body);

 private:
  GraphExecutable instantiate(const std::function<void()>& body);
  void begin(cudaGraph_t graph, const cudaGraphNode_t* after);
  void end();

  const Queue& queue_;
  GraphUse use_;
  cudaGraph_t graph_ = nullptr;  // that the stream is being captured into: the whole, or a branch's body
};

/// Without an executable graph, it launches its kernels one by one.
class Graph final : public Routine {
 public:
  Graph(Executor& executor, const Queue& queue, GraphRecorder& recorder, std::function<void()> body)
      : Routine(std::move(body)), executor_(executor), queue_(queue), recorder_(recorder) {}

  void record() override {
    if (std::exchange(tried_, true)) return;
    const DeviceScope scope(queue_.device);
    executable_ = recorder_.record(body_);
    executor_.stage(nullptr);
  }

  void run() override {
    record();
    if (!executable_) return Routine::run();
    const DeviceScope scope(queue_.device);
    executor_.stage("graph");
    check(cudaGraphLaunch(executable_.get(), queue_.stream), "launch a graph");
  }

 private:
  Executor& executor_;
  const Queue& queue_;
  GraphRecorder& recorder_;
  bool tried_ = false;
  GraphExecutable executable_;
};

}  // namespace eddyline::cuda
