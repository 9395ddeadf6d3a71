// The last candidate of `accurate`: a field that is fitted to pairs of particles, and taken where it is the better one.
#pragma once

#include <vector>

#include "core/methods/particles/dense_index.hpp"
#include "core/methods/piv/scratch.hpp"

namespace eddyline {

class PairField {
 public:
  /// `scratch` is from make_scratch. An incompressible field is fitted with a penalty on its divergence.
  PairField(Executor& executor, Size frame, const Out& scratch, bool incompressible);

  /// Changes the vectors and uncertainties of `result`, which correlation has completed with these `windows`.
  void refine(const Out& result, const In& windows, const In& first, const In& second);

 private:
  /// A lattice, with twice the spacing of the one before.
  struct Level {
    Plane own_systems;  // empty on the finest
    Out systems;
    Plane fields;
    Plane spare;
    Plane velocity;
    Plane divergence;
  };

  void test(int level);
  void assemble(int index);
  template <bool Incompressible>
  void fit(int index, float stiffness);
  void blend(int level, bool starts);

  Executor& executor_;
  bool incompressible_;
  std::vector<Level> levels_;
  Plane partners_;
  Plane members_;
  DenseIndex index_;
  Buffer<float> pairs_;
  Plane nodes_;  // see kernels::InterleaveFields
  Plane sums_;
  Plane local_;
  Plane whole_;
  Plane blend_;
};

}  // namespace eddyline
