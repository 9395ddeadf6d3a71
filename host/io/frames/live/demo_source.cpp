// A synthetic vortex street that drifts downstream.
#include "core/base/synth/particles.hpp"
#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

class DemoSource final : public Source {
 public:
  std::optional<LiveFrame> next() override {
    due_ = std::max(due_, clock_.seconds());
    if (!clock_.reach(due_)) return LiveFrame{};
    LiveFrame frame{{}, number_++, due_};
    due_ += 1 / kRate;
    cv::Mat1f(kSize.height, kSize.width, camera_.next().pixels.data()).convertTo(frame.pixels, CV_8U, 255);
    drift_ += kDrift;
    street_ = tabulate();
    return frame;
  }

 private:
  static constexpr Size kSize{640, 400};
  static constexpr double kRate = 20;    // frames per second
  static constexpr double kDrift = 2;    // px per frame
  static constexpr double kPitch = 260;  // px from a vortex to the next on its side
  static constexpr int kStep = 8;        // px between the table's nodes

  /// Two rows of Stuart's vortices in a stream.
  cv::Mat2f tabulate() const {
    constexpr double kWave = 2 * std::numbers::pi / kPitch;
    constexpr double kCore = 0.85;
    cv::Mat2f table(kSize.height / kStep + 2, kSize.width / kStep + 2, cv::Vec2f(3.5F, 0));
    for (int k = 0; k < static_cast<int>(table.total()); ++k) {
      const int column = k % table.cols;
      const int row = k / table.cols;
      for (const double side : {-1.0, 1.0}) {
        const double x = kWave * (column * kStep - drift_) + side * std::numbers::pi / 2;
        const double y = kWave * (row * kStep - kSize.height / 2.0 - side * 0.18 * kPitch);
        table(k) += cv::Vec2f(1.3 * side / (std::cosh(y) - kCore * std::cos(x)) *
                              cv::Vec2d(std::sinh(y), -kCore * std::sin(x)));
      }
    }
    return table;
  }

  synth::Point flow(synth::Point at) const {
    const double x = std::clamp<double>(at.x, 0, kSize.width) / kStep;
    const double y = std::clamp<double>(at.y, 0, kSize.height) / kStep;
    const int i = static_cast<int>(x);
    const int j = static_cast<int>(y);
    const auto along = [&](int row) { return street_(row, i) + (x - i) * (street_(row, i + 1) - street_(row, i)); };
    const cv::Vec2f value = along(j) + (y - j) * (along(j + 1) - along(j));
    return {value[0], value[1]};
  }

  Stopwatch clock_;
  double due_ = 0;
  double drift_ = 0;
  std::int64_t number_ = 0;
  cv::Mat2f street_ = tabulate();
  synth::ParticleCamera camera_{{.size = kSize, .density = 0.05, .noise = 0, .unpaired = 0.02},
                                [this](synth::Point at) { return flow(at); }};
};

}  // namespace

std::unique_ptr<Source> open_demo() { return std::make_unique<DemoSource>(); }

}  // namespace eddyline::live
