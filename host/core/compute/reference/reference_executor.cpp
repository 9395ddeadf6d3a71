#include "core/compute/reference/reference_executor.hpp"

#include <complex>
#include <numbers>
#include <vector>

#include "core/compute/host_executor.hpp"
#include "kernels/piv/correlation.hpp"

namespace eddyline {
namespace {

using Complex = std::complex<double>;

/// The discrete Fourier transform of `size` values `stride` apart, by the textbook recursion.
void transform(const Complex* in, std::ptrdiff_t stride, Complex* out, int size, double sign) {
  if (size == 1) {
    *out = *in;
    return;
  }
  const int half = size / 2;
  transform(in, 2 * stride, out, half, sign);
  transform(in + stride, 2 * stride, out + half, half, sign);
  const Complex turn = std::polar(1.0, sign * std::numbers::pi / half);
  Complex twiddle = 1;
  for (int k = 0; k < half; ++k, twiddle *= turn) {
    const Complex odd = twiddle * out[half + k];
    out[half + k] = out[k] - odd;
    out[k] += odd;
  }
}

class ReferenceCorrelator final : public Correlator {
 public:
  explicit ReferenceCorrelator(int size) : size_(size), values_(kernels::square(size)), transposed_(values_.size()) {}

  void run(const kernels::Correlation& job) override {
    for (int window = 0; window < job.grid.count(); ++window) {
      for (int k = 0; k < size_ * size_; ++k) {
        const kernels::Vec2 value = job.packed(window, k % size_, k / size_);
        values_[k] = {value.x, value.y};
      }
      transform_both_axes(-1);
      for (Complex& value : values_) value *= value;
      transform_both_axes(1);
      for (int k = 0; k < size_ * size_; ++k) {
        const double value = values_[job.unshifted(k / size_) * size_ + job.unshifted(k % size_)].imag();
        job.share.add(job.planes(k, window), static_cast<float>(value) * job.scale());
      }
    }
  }

 private:
  void transform_both_axes(double sign) {
    for (int axis = 0; axis < 2; ++axis) {
      for (std::ptrdiff_t line = 0; line < size_; ++line) {
        transform(&values_[line], size_, &transposed_[line * size_], size_, sign);
      }
      values_.swap(transposed_);
    }
  }

  int size_;
  std::vector<Complex> values_;
  std::vector<Complex> transposed_;
};

class ReferenceExecutor final : public HostExecutor {
 public:
  std::string hardware() const override { return "one thread, plain loops"; }

  void run(const Launch& launch) override {
    launch.visit_family([&]<class Family>(std::type_identity<Family>) { run_on_reference<Family>(launch); });
  }

  std::unique_ptr<Correlator> correlator(int size, int /*windows*/) override {
    return std::make_unique<ReferenceCorrelator>(size);
  }
};

}  // namespace

std::unique_ptr<Executor> make_reference_executor() { return std::make_unique<ReferenceExecutor>(); }

}  // namespace eddyline
