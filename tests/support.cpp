#include "support.hpp"

#include <cmath>

namespace eddyline::test {

void Pair::paint(const std::function<double(int, int, double)>& change) {
  for (synth::Frame* frame : {&a, &b}) {
    for (int y = 0; y < frame->size.height; ++y) {
      for (int x = 0; x < frame->size.width; ++x) frame->at(x, y) = static_cast<float>(change(x, y, frame->at(x, y)));
    }
  }
}

Pair particle_pair(const synth::Flow& flow, const synth::Seeding& seeding) {
  synth::ParticleCamera camera(seeding, flow);
  return {flow, camera.next(), camera.next()};
}

Pair particle_pair(FlowKind kind, double displacement, const synth::Seeding& seeding) {
  return particle_pair(synth::make_flow(kind, seeding.size, displacement, seeding.seed), seeding);
}

Field measure(const Pair& pair, const PivSettings& settings, const Compute& compute) {
  return PivEngine(pair.a.size, settings, compute).process(pair.a.view(), pair.b.view());
}

Where inside(Size frame, double border) {
  return [=](double x, double y) {
    return x >= border && y >= border && x <= frame.width - 1 - border && y <= frame.height - 1 - border;
  };
}

double mean_over(const Field& field, const Where& where, const std::function<double(std::size_t, Point)>& value) {
  double sum = 0;
  int count = 0;
  for (int row = 0; row < field.grid.rows; ++row) {
    for (int column = 0; column < field.grid.columns; ++column) {
      const Point at{field.grid.x(column), field.grid.y(row)};
      if (!where(at.x, at.y)) continue;
      sum += value(field.grid.index(column, row), at);
      ++count;
    }
  }
  EXPECT_GT(count, 0);
  return sum / count;
}

double error_at(const Field& field, std::size_t node, Point truth) {
  return std::hypot(field.u[node] - truth.x, field.v[node] - truth.y);
}

double mean_error(const Field& field, const synth::Flow& truth, const Where& where) {
  return mean_over(field, where, [&](std::size_t node, Point at) { return error_at(field, node, truth(at)); });
}

double mean_error(const Field& field, const Pair& pair) { return mean_error(field, pair.flow, inside(pair.a.size)); }

double share_flagged(const Field& field, const Where& where) {
  return mean_over(field, where,
                   [&](std::size_t node, Point /*at*/) { return field.flag[node] == Flag::kMeasured ? 0 : 1; });
}

double distance(const Field& first, const Field& second) {
  return mean_over(
      first, [](double /*x*/, double /*y*/) { return true; },
      [&](std::size_t node, Point /*at*/) {
        return error_at(first, node, {second.u.at(node), second.v.at(node)});
      });
}

Audit audit(const Field& field, const synth::Flow& truth, const Where& where) {
  const double misled = mean_over(field, where, [&](std::size_t k, Point at) {
    const double allowed = std::max(1.0F, 3 * std::hypot(field.sigma_u[k], field.sigma_v[k]));
    return field.flag[k] == Flag::kMeasured && error_at(field, k, truth(at)) > allowed ? 1 : 0;
  });
  return {mean_error(field, truth, where), 1 - share_flagged(field, where), misled};
}

void add_background(Pair& pair, double deviation, const Where& lit) {
  const Size size = pair.a.size;
  synth::Random random(11);
  synth::Frame noise{{size.width + 2, size.height + 2}, {}};
  for (int k = 0; k < noise.size.width * noise.size.height; ++k)
    noise.pixels.push_back(static_cast<float>(random.normal()));
  pair.paint([&](int x, int y, double value) {
    double sum = 0;
    for (int k = 0; k < 9; ++k) sum += noise.at(x + k % 3, y + k / 3);
    return lit(x, y) ? value + deviation * (3 + sum / 3) : value;
  });
}

void add_hot_pixels(Pair& pair, double share) {
  synth::Random random(12);
  for (std::size_t k = 0; k < pair.a.pixels.size(); ++k) {
    if (random.uniform() >= share) continue;
    pair.a.pixels[k] += 3;
    pair.b.pixels[k] += 3;
  }
}

void expect_all_passed(const SelfTest& report) {
  for (const auto* checks : {&report.kernels, &report.methods}) {
    EXPECT_FALSE(checks->empty());
    for (const Check& check : *checks) EXPECT_LE(check.error, check.tolerance) << check.name;
  }
}

std::ostream& operator<<(std::ostream& stream, const Variant& variant) { return stream << variant.name; }

const std::vector<Variant>& variants() {
  static const std::vector<Variant> all{{"fast", {.preset = Preset::kFast}},
                                        {"balanced", {}},
                                        {"accurate", {.preset = Preset::kAccurate}},
                                        {"fft", {.method = PivMethod::kFft}},
                                        {"variational", {.method = PivMethod::kVariational}}};
  return all;
}

}  // namespace eddyline::test
