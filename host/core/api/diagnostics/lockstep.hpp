// An executor that runs everything on the reference and repeats each launch on another back end, from the same inputs.
// So every kernel that a method uses is compared on realistic data, and a new kernel needs no test of its own.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/compute/host_executor.hpp"
#include "eddyline/diagnostics.hpp"

namespace eddyline {

class Lockstep final : public HostExecutor {
 public:
  explicit Lockstep(Executor& tested);

  std::string hardware() const override { return tested_.hardware(); }
  void* allocate(std::size_t words, std::uint32_t fill, int width) override;
  void release(void* memory) noexcept override;
  void run(const Launch& launch) override;
  std::unique_ptr<Correlator> correlator(int size, int windows) override;

  /// Each kernel's worst launch so far. One that has not run, or that wrote outside its planes, has an infinite error.
  std::vector<Check> checks() const;

 private:
  class BothCorrelators;
  /// Memory of the reference, and its twin on the tested back end.
  struct Mirror {
    std::byte* host;
    std::size_t bytes;
    std::byte* twin;
  };

  template <class Kernel, class RunReference, class RunTested>
  void compare(std::span<const Kernel> batch, const RunReference& run_reference, const RunTested& run_tested);
  const Mirror* mirror_of(const void* address) const;
  double difference(const Mirror& mirror, const std::vector<Out>& outputs) const;

  Executor& tested_;
  std::unique_ptr<Executor> reference_;
  std::map<const std::byte*, Mirror> mirrors_;
  std::map<std::string, double> worst_;  // by kernel
};

}  // namespace eddyline
