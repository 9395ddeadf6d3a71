// Independent pairs, several at a time: each has an engine with its own planes, and its own threads or CUDA stream.
#pragma once

#include <deque>
#include <future>

#include "core/base/concurrency.hpp"
#include "core/base/kept_image.hpp"
#include "core/methods/piv/pipeline.hpp"

namespace eddyline {

class BatchRunner {
 public:
  BatchRunner(Size frame, PivSettings settings, const Compute& compute)
      : frame_(frame), settings_(std::move(settings)), compute_(compute) {}

  void set_mask(const ImageView* mask) {
    mask_ = mask != nullptr ? std::make_shared<KeptImage>(*mask) : nullptr;
    for (PivEngine& engine : engines_) mask != nullptr ? engine.set_mask(*mask) : engine.clear_mask();
  }

  /// `own` is the caller's pipeline, which checks the frames. If a pair fails, those before it are still delivered.
  void run(const Pipeline& own, int pairs, const PairLoader& load, const std::function<void(int, const Field&)>& take) {
    require(pairs >= 0, "the number of pairs must not be negative");
    if (engines_.empty() && pairs > 0) make();
    std::deque<std::future<const Field*>> started;
    std::exception_ptr failure;
    for (int next = 0, done = 0; done < next || (next < pairs && !failure);) {
      const bool starts = next < pairs && !failure && started.size() < engines_.size();
      try {
        if (starts) {
          const auto [a, b] = load(next);
          own.check(a, b);
          started.push_back(start(engines_[next % engines_.size()], a, b));
          ++next;
        } else {
          take(done++, *started.front().get());
          started.pop_front();
        }
      } catch (...) {
        if (starts) {
          failure = std::current_exception();
          continue;
        }
        started.clear();
        engines_.clear();  // some hold pairs that nobody will collect
        throw;
      }
    }
    if (failure) std::rethrow_exception(failure);
  }

 private:
  void make() {
    engines_ = make_engines(frame_, compute_, std::numeric_limits<int>::max(), 1, [&](const Compute& share) {
      PivEngine engine(frame_, settings_, share);
      if (mask_) engine.set_mask(mask_->view());
      return engine;
    });
  }

  /// A GPU works by itself, and needs no thread.
  std::future<const Field*> start(PivEngine& engine, const ImageView& a, const ImageView& b) const {
    if (compute_.backend == Backend::kCuda) {
      engine.submit(a, b);
      return std::async(std::launch::deferred, [&engine] { return &engine.collect(); });
    }
    return std::async([&engine, first = KeptImage(a), second = KeptImage(b)] {
      return &engine.process(first.view(), second.view());
    });
  }

  Size frame_;
  PivSettings settings_;
  Compute compute_;
  Kept mask_;
  std::vector<PivEngine> engines_;
};

}  // namespace eddyline
