// The solvers and operators of dense flow, against brute force, their adjoints and an independent solver.
#include <algorithm>
#include <numbers>
#include <numeric>

#include "core/compute/cpu/cpu_executor.hpp"
#include "core/methods/flow/solver.hpp"
#include "core/numerics/solvers/conjugate_gradients.hpp"
#include "core/numerics/solvers/wave.hpp"
#include "kernels/flow/catalogue.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

using kernels::square;
using kernels::Vec2;

class Solvers : public testing::Test {
 protected:
  static constexpr Size kGrid{13, 9};
  static constexpr Size kFaces{14, 10};

  template <class Value>
  Plane plane_of(Size size, int channels, const Value& value) {
    Plane plane(*executor, size, channels);
    for (int c = 0; c < channels; ++c)
      plane.assign([&](int x, int y) { return static_cast<float>(value(x, y, c)); }, c);
    return plane;
  }
  Plane noise(Size size, int channels) {
    return plane_of(size, channels, [&](int, int, int) { return random.normal(); });
  }
  Plane face_noise() {
    return plane_of(kFaces, 2, [&](int x, int y, int c) {
      return (c == 0 ? y < kGrid.height : x < kGrid.width) ? random.normal() : 0;
    });
  }
  Plane tensors() {
    return plane_of(kGrid, 3,
                    [&](int, int, int c) { return c == 1 ? random.uniform(-0.5, 0.5) : random.uniform(0.5, 2); });
  }
  template <class Value>
  static double sum_over(int width, int height, const Value& value) {
    double sum = 0;
    for (int k = 0; k < width * height; ++k) sum += value(k % width, k / width);
    return sum;
  }
  static double inner(const In& a, const In& b) {
    return sum_over(a.width, a.height * a.channels, [&](int x, int row) {
      return double{a(x, row % a.height, row / a.height)} * b(x, row % a.height, row / a.height);
    });
  }

  std::unique_ptr<Executor> executor = make_cpu_executor(1);
  synth::Random random{8};
};

TEST_F(Solvers, GeneralisedShrinkageIsTheBruteForceMinimum) {
  const Plane start = noise({12, 1}, 4);
  const Plane bregman = plane_of({12, 1}, 4, start);
  const Plane goal(*executor, {12, 1}, 4);
  const Plane weights = plane_of({12, 1}, 1, [](int x, int, int) { return 0.3 * x; });
  executor->launch(kernels::ShrinkGradient{bregman, goal, Plane(*executor, {12, 1}, 2), weights, 1});
  for (int x = 0; x < 12; ++x) {
    const auto cost = [&](const std::array<double, 4>& d) {
      double miss = 0;
      for (int c = 0; c < 4; ++c) miss += square(d[c] - start(x, 0, c));
      return weights(x, 0) * std::sqrt(std::inner_product(d.begin(), d.end(), d.begin(), 0.0)) + miss / 2;
    };
    std::array<double, 4> found{};
    for (int c = 0; c < 4; ++c) found[c] = goal(x, 0, c) + bregman(x, 0, c);
    double least = cost({});
    for (int trial = 0; trial < 3000; ++trial) {
      std::array<double, 4> other = found;
      for (double& part : other) part += std::pow(0.1, trial % 3) * random.normal();
      least = std::min(least, cost(other));
    }
    EXPECT_LE(cost(found), least + 1e-6) << x;
  }
}

TEST_F(Solvers, SoftShrinkageIsTheBruteForceMinimum) {
  constexpr float kThreshold = 0.6F;
  const Plane start = noise({20, 1}, 3);
  const Plane bregman = plane_of({20, 1}, 3, start);
  executor->launch(kernels::ShrinkResiduals{Plane(*executor, {20, 1}, 2), bregman, Plane(*executor, {20, 1}, 9),
                                            Plane(*executor, {20, 1}, 2), 1, kThreshold});
  for (int x = 0; x < 20; ++x) {
    const auto cost = [&](double d) { return kThreshold * std::fabs(d) + square(d - start(x, 0)) / 2; };
    double best = 0;
    for (int k = -5000; k <= 5000; ++k) best = cost(k / 1e3) < cost(best) ? k / 1e3 : best;
    EXPECT_NEAR(start(x, 0) - bregman(x, 0), best, 1e-3);
  }
}

TEST_F(Solvers, OperatorsMatchTheirAdjoints) {
  const Plane u = noise(kGrid, 2);
  const Plane w = noise(kGrid, 2);
  const auto derivatives = [&](const In& of) {  // with no threshold, the goal is the derivatives themselves
    Plane goal(*executor, kGrid, 4);
    executor->launch(kernels::ShrinkGradient{Plane(*executor, kGrid, 4), goal, of, Plane(*executor, kGrid), 0});
    return goal;
  };
  const Plane back(*executor, kGrid, 2);
  executor->launch(kernels::BregmanSource{back, Plane(*executor, kGrid, 2), derivatives(w), 1});
  EXPECT_NEAR(inner(derivatives(u), derivatives(w)), inner(u, back), 1e-3);
  executor->launch(kernels::MembraneProduct{back, w, Plane(*executor, kGrid, 3), 1});
  EXPECT_NEAR(inner(derivatives(u), derivatives(w)), inner(u, back), 1e-3);

  const Plane faces = face_noise();
  const Plane spread(*executor, kFaces, 2);
  executor->launch(kernels::ToCentres{back, faces});
  executor->launch(kernels::ToFaces{spread, u, 0.5F});
  EXPECT_NEAR(inner(back, u), inner(faces, spread), 1e-4);
}

TEST_F(Solvers, TheDivCurlProductIsSymmetricAndGivesTheThesisEnergy) {
  const Plane matrix = tensors();
  const auto times = [&](const In& faces) {
    const Plane terms(*executor, kGrid, kernels::DivCurlTerms::kChannels);
    Plane product(*executor, kFaces, 2);
    executor->launch(kernels::DivCurlTerms{terms, faces, matrix});
    executor->launch(kernels::DivCurlProduct{product, faces, terms, 0.7F, 0.3F});
    return product;
  };
  const Plane f = face_noise();
  const Plane g = face_noise();
  EXPECT_NEAR(inner(f, times(g)), inner(times(f), g), 1e-2);

  const auto div = [&](int x, int y) { return f(x + 1, y, 0) - f(x, y, 0) + f(x, y + 1, 1) - f(x, y, 1); };
  const auto curl = [&](int x, int y) {
    return f(x + 1, y + 1, 1) - f(x, y + 1, 1) - (f(x + 1, y + 1, 0) - f(x + 1, y, 0));
  };
  const auto roughness = [&](int width, int height, const auto& of) {
    return sum_over(width - 1, height, [&](int x, int y) { return square(of(x + 1, y) - of(x, y)); }) +
           sum_over(width, height - 1, [&](int x, int y) { return square(of(x, y + 1) - of(x, y)); });
  };
  const auto rim = [&](int width, int height, int c) {
    return sum_over(width, 1,
                    [&](int x, int) {
                      return square(f(x, 0, c) - f(x, 1, c)) + square(f(x, height - 1, c) - f(x, height - 2, c));
                    }) +
           sum_over(1, height, [&](int, int y) {
             return square(f(0, y, c) - f(1, y, c)) + square(f(width - 1, y, c) - f(width - 2, y, c));
           });
  };
  const auto [w, h] = kGrid;
  const double data = sum_over(w, h, [&](int x, int y) {
    const Vec2 mean{(f(x, y, 0) + f(x + 1, y, 0)) / 2, (f(x, y, 1) + f(x, y + 1, 1)) / 2};
    return dot(mean, kernels::sym2(matrix, x, y) * mean);
  });
  const double energy =
      data + 0.7 * (roughness(w, h, div) + roughness(w - 1, h - 1, curl)) + 0.3 * (rim(w + 1, h, 0) + rim(w, h + 1, 1));
  EXPECT_NEAR(inner(f, times(f)), energy, 1e-5 * energy);
}

TEST_F(Solvers, ThePatchGradientIsTheDerivativeOfItsValue) {
  const Plane frame = noise(kGrid, 1);
  for (int trial = 0; trial < 50; ++trial) {
    const Vec2 at{static_cast<float>(random.uniform(-0.4, 12.4)), static_cast<float>(random.uniform(-0.4, 8.4))};
    const auto slope = [&](Vec2 step) {
      return (kernels::Patch(frame, at + step).value() - kernels::Patch(frame, at - step).value()) / 4e-3;
    };
    EXPECT_NEAR(kernels::Patch(frame, at).gradient().x, slope({2e-3F, 0}), 0.02);
    EXPECT_NEAR(kernels::Patch(frame, at).gradient().y, slope({0, 2e-3F}), 0.02);
  }
}

TEST_F(Solvers, MediansMatchSorting) {
  const Plane values = noise(kGrid, 1);
  const Plane weights = plane_of(kGrid, 1, [&](int, int, int) { return random.uniform(0.01, 1); });
  const Plane plain(*executor, kGrid);
  const Plane weighted(*executor, kGrid);
  executor->launch(kernels::Median<false>{plain, values});
  executor->launch(kernels::Median<true>{weighted, values, values, weights, 1, 0});
  for (int k = 0; k < kGrid.width * kGrid.height; ++k) {
    const int x = k % kGrid.width;
    const int y = k / kGrid.width;
    double balance = 0;  // of the samples above the median over those below
    const auto cost = [&](float candidate) {
      return sum_over(5, 5, [&](int i, int j) {
        return weights(x + i - 2, y + j - 2) * std::fabs(values(x + i - 2, y + j - 2) - candidate);
      });
    };
    for (int n = 0; n < 25; ++n) {
      const float sample = values(x + n % 5 - 2, y + n / 5 - 2);
      if (weights(x + n % 5 - 2, y + n / 5 - 2) == 0) continue;
      balance += sample > plain(x, y) ? 1 : sample < plain(x, y) ? -1 : 0;
      EXPECT_LE(cost(weighted(x, y)), cost(sample) + 1e-5);
    }
    EXPECT_LE(std::fabs(balance), 1) << x << ", " << y;
  }
}

TEST_F(Solvers, ConjugateGradientsRecoverAKnownSolution) {
  const Plane matrix = tensors();
  const Plane truth = noise(kGrid, 2);
  const Plane force(*executor, kGrid, 2);
  const Plane inverse(*executor, kGrid, 3);
  const auto multiply = [&](const Out& product, const In& field) {
    executor->launch(kernels::MembraneProduct{product, field, matrix, 5});
  };
  multiply(force, truth);
  executor->launch(kernels::InvertDiagonal{inverse, matrix, 20});
  const Plane found(*executor, kGrid, 2);
  const Convergence progress =
      ConjugateGradients(*executor, kGrid).solve(found, multiply, force, inverse, {1e-6, 1000});
  EXPECT_TRUE(progress.converged);
  EXPECT_LE(progress.iterations, 50);  // sqrt(condition number) / 2 * ln(2e6), for a condition number of 45
  executor->launch(kernels::Combine{found, found, truth, 1, 1});
  EXPECT_LT(inner(found, found), 1e-6);
}

/// The energy of a membrane on springs, whose curvatures are known in closed form.
class Waves : public Solvers, public testing::WithParamInterface<WaveScheme> {
 protected:
  Convergence run(WaveScheme scheme, Damping damping, double share, double stiffness, const StopRule& rule) {
    const Plane matrix = plane_of(kGrid, 3, [&](int, int, int c) { return c == 1 ? 0 : stiffness; });
    const double highest =
        stiffness + 4 + 2 * std::cos(std::numbers::pi / kGrid.width) + 2 * std::cos(std::numbers::pi / kGrid.height);
    const auto gradient = [&](const Out& to, const In& at) {
      executor->launch(kernels::MembraneProduct{to, at, matrix, 1});
    };
    return Wave(*executor, kGrid, 2, scheme, damping, share)
        .minimise(noise(kGrid, 2), gradient, {stiffness, highest}, rule);
  }
};
INSTANTIATE_TEST_SUITE_P(All, Waves,
                         testing::Values(WaveScheme::kGradientDescent, WaveScheme::kFirstOrder,
                                         WaveScheme::kSecondOrder, WaveScheme::kSemiImplicit));

TEST_P(Waves, AreStableJustBelowTheLimitAndNotAboveIt) {
  // The semi-implicit limit is sharp only without damping, which is the case of a very low stiffness.
  const double stiffness = GetParam() == WaveScheme::kSemiImplicit ? 1e-4 : 0.1;
  EXPECT_TRUE(run(GetParam(), Damping::kOptimal, 0.99, stiffness, {1e-5, 1500}).converged);
  EXPECT_FALSE(run(GetParam(), Damping::kOptimal, 1.02, stiffness, {0, 3000}).residual < 1);
  EXPECT_TRUE(run(GetParam(), Damping::kNesterov, 0.95, 0.1, {1e-3, 1500}).converged);
}

TEST_F(Waves, NeedATenthOfTheIterationsOfDescent) {
  const auto iterations = [&](WaveScheme scheme) {
    return run(scheme, Damping::kOptimal, Wave::kSafety, 1e-3, {1e-7, 30000}).iterations;
  };
  EXPECT_LT(10 * iterations(WaveScheme::kSecondOrder), iterations(WaveScheme::kGradientDescent));
}

/// The linearised energy of osb or brox in doubles, and its minimum by Chambolle and Pock's primal-dual method.
class PrimalDual {
 public:
  PrimalDual(const In& constraints, const FlowSettings& settings) : absolute_(settings.method == FlowMethod::kBrox) {
    const int width = constraints.width;
    unknowns_ = 2 * width * constraints.height;
    for (int k = 0; 2 * k < unknowns_; ++k) {
      for (int which = 0; which < 3; ++which) {
        const auto line = kernels::Constraint::at(constraints, k % width, k / width, which);
        terms_.push_back({{{2 * k, 2 * k + 1, line.slope.x, line.slope.y, line.offset}},
                          which == 0 ? 1 : settings.gradient_weight,
                          true});
      }
      terms_.push_back({{}, settings.smoothness, false});
      for (int c = 0; c < 2; ++c) {
        if ((k + 1) % width != 0) terms_.back().rows.push_back({2 * k + c, 2 * k + 2 + c, -1, 1, 0});
        if (2 * (k + width) < unknowns_) terms_.back().rows.push_back({2 * k + c, 2 * (k + width) + c, -1, 1, 0});
      }
    }
  }

  double energy(const std::vector<double>& u) const {
    double sum = 0;
    for (const Term& term : terms_) {
      double squared = 0;
      for (const Row& row : term.rows) squared += square(row.of(u));
      sum += term.weight * (term.data && !absolute_ ? squared / 2 : std::sqrt(squared));
    }
    return sum;
  }

  double minimum() {
    constexpr double kStep = 0.2;
    std::vector<double> u(unknowns_);
    std::vector<double> ahead = u;
    for (int iteration = 0; iteration < 6000; ++iteration) {
      const std::vector<double> last = u;
      for (Term& term : terms_) {
        double squared = 0;
        for (Row& row : term.rows) squared += square(row.dual += kStep * row.of(ahead));
        const double scale =
            term.data && !absolute_ ? 1 + kStep / term.weight : std::max(1.0, std::sqrt(squared) / term.weight);
        for (Row& row : term.rows) {
          row.dual /= scale;
          u[row.first] -= kStep * row.a * row.dual;
          u[row.second] -= kStep * row.b * row.dual;
        }
      }
      for (int k = 0; k < unknowns_; ++k) ahead[k] = 2 * u[k] - last[k];
    }
    return energy(u);
  }

 private:
  struct Row {
    int first;
    int second;
    double a;
    double b;
    double offset;
    double dual = 0;
    double of(const std::vector<double>& u) const { return a * u[first] + b * u[second] + offset; }
  };
  struct Term {
    std::vector<Row> rows;
    double weight;
    bool data;
  };
  bool absolute_;
  int unknowns_;
  std::vector<Term> terms_;
};

TEST_F(Solvers, BregmanReachesTheMinimumOfAPrimalDualSolver) {
  const Plane frames = plane_of(kGrid, 2, [&](int x, int y, int c) {
    return std::sin(0.9 * x + c * (y > 4 ? 0.5 : -0.3)) * std::cos(0.7 * y + 0.2 * c) + 0.05 * random.normal();
  });
  for (const FlowMethod method : {FlowMethod::kOsb, FlowMethod::kBrox}) {
    FlowSettings settings(method);
    settings.smoothness = method == FlowMethod::kOsb ? 0.05 : 0.4;
    settings.gradient_weight = 2;
    settings.tolerance = 2e-6;
    settings.max_iterations = 5000;
    Evidence evidence(*executor, kGrid, 0);
    evidence.start_level(frames.slice(0), frames.slice(1));
    PrimalDual independent(evidence.linearise(Plane(*executor, kGrid, 2)), settings);
    const double least = independent.minimum();
    for (const Sweep sweep : {Sweep::kRedBlack, Sweep::kJacobi}) {
      settings.sweep = sweep;
      const auto solver = make_bregman_solver(*executor, kGrid, settings);
      const Plane flow(*executor, kGrid, 2);
      solver->start_level(evidence);
      EXPECT_TRUE(solver->solve(evidence, flow).converged);
      std::vector<double> u(2 * kGrid.width * kGrid.height);
      for (int k = 0; k < std::ssize(u); ++k) u[k] = flow(k / 2 % kGrid.width, k / 2 / kGrid.width, k % 2);
      EXPECT_NEAR(independent.energy(u), least, 5e-4 * least);
      EXPECT_LT(least, 0.7 * independent.energy(std::vector<double>(u.size())));
    }
  }
}

}  // namespace
}  // namespace eddyline::test
