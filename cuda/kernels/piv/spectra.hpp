// The spectra of a sample of small squares of a pair, from which its prefilter is learnt.
#pragma once

#include "kernels/common/spline.hpp"

namespace eddyline::kernels {

/// The discrete Fourier transform of Side x Side complex values in local memory, by Stockham's radix-2 steps.
template <int Side>
class SquareTransform {
 public:
  /// cos(2 pi k / Side) for each k below Side.
  using Cosines = std::array<float, Side>;

  /// The signed wavenumber, or lag, that an index stands for.
  EDDYLINE_HD static int centred(int index) { return index < Side / 2 ? index : index - Side; }

  EDDYLINE_HD void set(int i, int j, Vec2 value) { write(0, i, j, value); }
  /// Indices are taken modulo Side.
  EDDYLINE_HD Vec2 at(int i, int j) { return read(0, i & (Side - 1), j & (Side - 1)); }

  template <class Team>
  EDDYLINE_HD void run(const Team& team, const Cosines& cosines) {
    int from = 0;
    for (int axis = 0; axis < 2; ++axis) {
      for (int span = 1; span < Side; span *= 2, from = 1 - from) combine(team, cosines, from, span);
      team.each(Side, Side, [&](int i, int j) { write(1 - from, i, j, read(from, j, i)); });
      from = 1 - from;
    }
  }

 private:
  /// Joins the columns' transforms of length `span` in twos.
  template <class Team>
  EDDYLINE_HD void combine(const Team& team, const Cosines& cosines, int from, int span) {
    const int stride = Side / (2 * span);
    team.each(Side, Side / 2, [&](int i, int j) {
      const int k = j & (span - 1);
      const Vec2 turn{cosines[k * stride], cosines[k * stride + Side / 4]};
      const Vec2 even = read(from, i, j);
      const Vec2 odd = read(from, i, j + Side / 2);
      const Vec2 turned{turn.x * odd.x - turn.y * odd.y, turn.x * odd.y + turn.y * odd.x};
      write(1 - from, i, 2 * j - k, even + turned);
      write(1 - from, i, 2 * j - k + span, even - turned);
    });
  }

  EDDYLINE_HD Vec2 read(int copy, int i, int j) { return {parts_[copy][0](i, j), parts_[copy][1](i, j)}; }
  EDDYLINE_HD void write(int copy, int i, int j, Vec2 value) {
    parts_[copy][0](i, j) = value.x;
    parts_[copy][1](i, j) = value.y;
  }

  std::array<std::array<LocalPlane<float, Side, Side>, 2>, 2> parts_;
};

/// What is known of one square. With s the frames' mean and d their difference, these are means over its pixels.
struct Square {
  enum Channel {
    kUsable,
    kSignal,           // |s|
    kSquaredSignal,    // s^2
    kCubedSignal,      // |s|^3
    kMismatch,         // |d|
    kSquaredMismatch,  // d^2
    kProduct,          // |s d|
    kChannels
  };
  /// The channels of its spectra: those of frame a and of frame b, and the real part of their cross-spectrum.
  enum Spectrum { kFirst, kSecond, kCross, kSpectra };
};

/// Takes squares that are spread evenly over the frames, and their spectra under a Hann window.
template <int Side>
struct SampleSpectra {
  using Transform = SquareTransform<Side>;

  Out out;      // an element for each square: see Square
  Out spectra;  // a row for each
  FramesIn frames;
  In field;  // if it has data, the frames are warped by it
  EnsembleWeight share;
  typename Transform::Cosines cosines;
  EDDYLINE_KERNEL(Side == 16 ? "sample small spectra" : "sample large spectra", out, spectra, frames, field);

  EDDYLINE_HD Shifts shifts_at(int x, int y) const {
    const Vec2 node =
        (1.0F / kCell) * Vec2{static_cast<float>(x) - 0.5F * (kCell - 1), static_cast<float>(y) - 0.5F * (kCell - 1)};
    return {shift_of(bilinear(field, node, 0)), shift_of(bilinear(field, node, 1))};
  }

  /// Zero where either frame has no pixel.
  EDDYLINE_HD Vec2 pixel(int x, int y) const {
    const SamplePair pair = field.data == nullptr ? SamplePair{frames(x, y, 0).steps, frames(x, y, 1).steps}
                                                  : sample_pair<3>(frames, x, y, shifts_at(x, y));
    const float scale = indicator(lesser(pair.a, pair.b) != PreparedPixel::kNone) / PreparedPixel::kUnit;
    return scale * Vec2{static_cast<float>(pair.a), static_cast<float>(pair.b)};
  }

  struct Tile {
    static constexpr int kWidth = 1;
    static constexpr int kHeight = 1;

    struct Local {
      Transform transform;
      LocalPlane<float, Side, Square::kChannels> columns;
    };

    template <class Team>
    EDDYLINE_HD static void run(const SampleSpectra& kernel, const Team& team, Local& local, Box box) {
      Transform& transform = local.transform;
      const int left = (2 * box.left + 1) * (kernel.frames.width - Side) / (2 * kernel.out.width);
      const int top = (2 * box.top + 1) * (kernel.frames.height - Side) / (2 * kernel.out.height);
      team.each(Side, Side, [&](int i, int j) { transform.set(i, j, kernel.pixel(left + i, top + j)); });

      team.each(Side, 1, [&](int i, int /*j*/) {
        Sums<Square::kChannels> sums{};
        for (int j = 0; j < Side; ++j) {
          const Vec2 pair = transform.at(i, j);
          const float s = std::fabs(pair.x + pair.y) / 2;
          const float d = std::fabs(pair.y - pair.x);
          const Sums<Square::kChannels> terms{indicator(s + d > 0), s, s * s, s * s * s, d, d * d, s * d};
          EDDYLINE_UNROLL
          for (int c = 0; c < Square::kChannels; ++c) sums[c] += terms[c];
        }
        EDDYLINE_UNROLL
        for (int c = 0; c < Square::kChannels; ++c) local.columns(i, c) = sums[c];
      });
      team.each(1, Square::kChannels, [&](int /*i*/, int c) {
        float sum = 0;
        for (int i = 0; i < Side; ++i) sum += local.columns(i, c);
        kernel.share.add(kernel.out(box.left, box.top, c), sum / (Side * Side));
      });

      // The transform Z of a + i b holds both: A(k) = (Z(k) + Z*(-k)) / 2, and B(k) = (Z(k) - Z*(-k)) / 2i.
      team.each(Side, Side, [&](int i, int j) {
        transform.set(i, j, (1 - kernel.cosines[i]) * (1 - kernel.cosines[j]) / (3 * Side) * transform.at(i, j));
      });
      transform.run(team, kernel.cosines);
      const int row = box.top * kernel.out.width + box.left;
      team.each(Side, Side, [&](int i, int j) {
        const Vec2 z = transform.at(i, j);
        const Vec2 mirrored = transform.at(-i, -j);
        const Vec2 a{z.x + mirrored.x, z.y - mirrored.y};
        const Vec2 b{z.y + mirrored.y, mirrored.x - z.x};
        kernel.share.add(kernel.spectra(j * Side + i, row, Square::kFirst), dot(a, a));
        kernel.share.add(kernel.spectra(j * Side + i, row, Square::kSecond), dot(b, b));
        kernel.share.add(kernel.spectra(j * Side + i, row, Square::kCross), dot(a, b));
      });
    }
  };
};

}  // namespace eddyline::kernels
