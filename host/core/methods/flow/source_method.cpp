// Density, flux and source over a block of consecutive frames. See kernels/flow/source.hpp.
//
// Between two frames the density is linear in time, and the flux and the source are constant. So in time the density is
// a sum of cosines, and the other two are sums of sines. Unlike in the paper, time counts in frames, so that the
// weights do not depend on the length of the block.
#include "core/methods/flow/block_method.hpp"
#include "core/methods/flow/solver.hpp"
#include "core/numerics/solvers/cosine.hpp"
#include "kernels/flow/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

class SourceMethod final : public BlockMethod {
 public:
  SourceMethod(Executor& executor, Size frame, int pairs, const FlowSettings& settings)
      : executor_(executor),
        settings_(settings),
        frame_(frame),
        pairs_(pairs),
        data_(executor, frame, modes()),
        vectors_(executor, frame, 3 * Transport::kChannels * modes()),
        terms_(executor, frame, modes()),
        balance_(executor, frame, Balance::kChannels),
        result_(executor, frame, channels()),
        cosines_(executor),
        sums_(executor, frame, modes()) {}

  int channels() const override { return TransportResult::kBalance + Balance::kChannels; }
  ResultArrays arrays() const override {
    constexpr int kFirst = TransportResult::kBalance;
    return {{Result::kU, &Field::u},
            {Result::kV, &Field::v},
            {kFirst + Balance::kDensity, &Field::density},
            {kFirst + Balance::kChange, &Field::density_change},
            {kFirst + Balance::kDivergence, &Field::flux_divergence},
            {kFirst + Balance::kSource, &Field::source},
            {kFirst + Balance::kPotential, &Field::flux_u},
            {kFirst + Balance::kPotential + 1, &Field::flux_v}};
  }

  void take(int pair, const Pixels& a, const Pixels& b) override {
    if (pair == 0) {
      executor_.launch(SetAll{data_});
      brightness_ = 0;
      add_frame(0, a);
    }
    add_frame(pair + 1, b);
  }

  Convergence solve() override {
    executor_.launch(SetAll{vectors_});
    const auto total = [&](const auto& kernel_of) {
      for (int k = 0; k < modes(); ++k) executor_.launch(kernel_of(terms_.slice(k), k));
      return std::max(sums_.mean(terms_), 0.0);
    };
    const double first = total([&](Out to, int k) { return SaddleStart{to, residual(k), data_.slice(k), saddle(k)}; });
    double norm = first;
    float turn = 0;
    const auto step = [&](int /*iteration*/, bool /*last*/) {
      const double curvature = total([&](Out to, int k) {
        return SaddleTurn{to, direction(k), residual(k), saddle(k), turn};
      });
      const auto length = static_cast<float>(curvature > 0 ? norm / curvature : 0);
      const double last =
          std::exchange(norm, total([&](Out to, int k) {
                          return SaddleAdvance{to, solution(k), residual(k), direction(k), saddle(k), length};
                        }));
      turn = static_cast<float>(last > 0 ? norm / last : 0);
    };
    Convergence progress =
        iterate(stop_rule(settings_), 1, step, [&] { return first > 0 ? std::sqrt(norm / first) : 0; });

    for (int k = 0; k < modes(); ++k)
      executor_.launch(Combine{terms_.slice(k), data_.slice(k), solution(k).slice(Transport::kDensity), 1, -1});
    // This expression equals the energy at the minimum.
    progress.energy = sums_.mean_product(terms_, data_) / 2 / pairs_;
    return progress;
  }

  In result(int pair) override {
    executor_.launch(SetAll{balance_});
    for (int k = 0; k < modes(); ++k) {
      const auto add = [&](int to, int from, int count, double gain) {
        const Out sum = balance_.slice(to, count);
        executor_.launch(Combine{sum, sum, solution(k).slice(from, count), 1, static_cast<float>(gain)});
      };
      add(Balance::kDensity, Transport::kDensity, 1, (cosine(k, pair) + cosine(k, pair + 1)) / 2);
      add(Balance::kChange, Transport::kDensity, 1, cosine(k, pair + 1) - cosine(k, pair));
      add(Balance::kDivergence, Transport::kDivergence, 2, amplitude(k) * std::sin(angle(k) * (pair + 0.5)));
    }
    executor_.launch(FluxPotentials{balance_, cosines_.table(frame_.width), cosines_.table(frame_.height)});
    cosines_.in_space(balance_, result_.slice(0, Balance::kChannels), true);
    executor_.launch(TransportResult{result_, balance_, static_cast<float>(kLeastDensity * brightness_)});
    return result_;
  }

 private:
  static constexpr double kLeastDensity = 0.1;  // the share of the mean density below which no velocity is given
  static constexpr double kSchurShare = 0.9;    // below 1, or the inner product is not definite

  int modes() const { return pairs_ + 1; }
  double angle(int mode) const { return std::numbers::pi * mode / pairs_; }
  double amplitude(int mode) const { return std::sqrt((mode % pairs_ == 0 ? 1.0 : 2.0) / pairs_); }
  double cosine(int mode, int frame) const { return amplitude(mode) * std::cos(angle(mode) * frame); }

  Out vector(int index) const { return vectors_.slice(Transport::kChannels * index, Transport::kChannels); }
  Out solution(int mode) const { return vector(3 * mode); }
  Out residual(int mode) const { return vector(3 * mode + 1); }
  Out direction(int mode) const { return vector(3 * mode + 2); }

  Saddle saddle(int mode) {
    const double rate = -2 * std::sin(angle(mode) / 2);
    const double inertia = 2 * (rate * rate / 4 + (2 + std::cos(angle(mode))) / 3);  // stiffness and mass, as in (28)
    const double inverse_area = 1 / square(std::hypot(frame_.width, frame_.height));
    const auto slowest = [](int length) {
      return AxisMode(static_cast<float>(std::sin(std::numbers::pi / 2 / length))).stiffness;
    };
    const double dearest =
        settings_.flux_weight * (1 + inverse_area / (slowest(frame_.width) + slowest(frame_.height)));
    const double schur = kSchurShare * (0.5 / dearest + 0.5 / settings_.source_weight);
    const auto real = [](double value) { return static_cast<float>(value); };
    return {cosines_.table(frame_.width),
            cosines_.table(frame_.height),
            {real(rate), real(inertia), real(settings_.flux_weight), real(settings_.source_weight), real(schur)},
            real(inverse_area)};
  }

  /// The frames count by the trapezoidal rule, under which the cosines are orthonormal.
  void add_frame(int index, const Pixels& pixels) {
    const Out frame = balance_.slice(0);
    executor_.launch(ReadChequered{frame, balance_.slice(1), pixels});
    brightness_ += sums_.mean(balance_.slice(1)) / modes();
    cosines_.in_space(frame, balance_.slice(1), false);
    for (int k = 0; k < modes(); ++k) {
      const double gain = (index % pairs_ == 0 ? 0.5 : 1) * cosine(k, index);
      executor_.launch(Combine{data_.slice(k), data_.slice(k), frame, 1, static_cast<float>(gain)});
    }
  }

  Executor& executor_;
  FlowSettings settings_;
  Size frame_;
  int pairs_;
  double brightness_ = 0;
  Plane data_;
  Plane vectors_;
  Plane terms_;  // the terms of an inner product
  Plane balance_;
  Plane result_;
  Cosines cosines_;
  Reducer sums_;
};

}  // namespace

std::unique_ptr<BlockMethod> make_source_method(Executor& executor, Size frame, int pairs,
                                                const FlowSettings& settings) {
  return std::make_unique<SourceMethod>(executor, frame, pairs, settings);
}

}  // namespace eddyline
