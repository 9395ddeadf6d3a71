// A routine as a CUDA graph: recorded once, and then launched as one.
#pragma once

#include "executor/executor.hpp"
#include "runtime.hpp"

namespace eddyline::cuda {

class Graph final : public Routine {
 public:
  Graph(Executor& executor, const Queue& queue, std::function<void()> body)
      : Routine(std::move(body)), executor_(executor), queue_(queue) {
    check(cudaStreamBeginCapture(queue.stream, cudaStreamCaptureModeThreadLocal), "start recording a graph");
    cudaGraph_t recorded = nullptr;
    try {
      Routine::run();
    } catch (...) {  // leave the stream usable; the first error is the one to report
      if (cudaStreamEndCapture(queue.stream, &recorded) == cudaSuccess) static_cast<void>(cudaGraphDestroy(recorded));
      throw;
    }
    executor.stage(nullptr);
    check(cudaStreamEndCapture(queue.stream, &recorded), "record a graph");
    const Owned<cudaGraph_t, cudaGraphDestroy> graph(recorded);
    cudaGraphExec_t executable = nullptr;
    check(cudaGraphInstantiate(&executable, recorded, 0), "instantiate a graph");
    executable_.reset(executable);
  }

  void run() override {
    const DeviceScope scope(queue_.device);
    executor_.stage("method graph");
    check(cudaGraphLaunch(executable_.get(), queue_.stream), "launch a graph");
  }

 private:
  Executor& executor_;
  const Queue& queue_;
  Owned<cudaGraphExec_t, cudaGraphExecDestroy> executable_;
};

}  // namespace eddyline::cuda
