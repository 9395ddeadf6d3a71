#include <deque>

#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

class AlignedPulses final : public Source {
 public:
  explicit AlignedPulses(std::unique_ptr<Source> source) : source_(std::move(source)) {}

  std::optional<LiveFrame> next() override {
    if (!decided_) {
      std::optional<LiveFrame> frame = source_->next();
      if (frame && frame->pixels.empty()) return frame;
      if (frame && !held_.empty() && frame->number != held_.back().number + 1) held_.clear();
      if (frame) held_.push_back(std::move(*frame));
      if (frame && held_.size() < 3) return LiveFrame{};
      decide();
    }
    std::optional<LiveFrame> frame = held_.empty() ? source_->next() : std::optional(std::move(held_.front()));
    if (!held_.empty()) held_.pop_front();
    if (frame) frame->number += shift_;
    return frame;
  }

 private:
  /// From the first three frames without a loss between them.
  void decide() {
    constexpr double kClearly = 1.5;
    decided_ = true;
    if (held_.size() < 3) return;
    const double first = held_[1].time - held_[0].time;
    const double second = held_[2].time - held_[1].time;
    if (kClearly * first < second) shift_ = held_[0].number % 2;
    if (kClearly * second < first) shift_ = held_[1].number % 2;
  }

  std::unique_ptr<Source> source_;
  std::deque<LiveFrame> held_;
  bool decided_ = false;
  std::int64_t shift_ = 0;
};

}  // namespace

std::unique_ptr<Source> align_pulses(std::unique_ptr<Source> source) {
  return std::make_unique<AlignedPulses>(std::move(source));
}

}  // namespace eddyline::live
