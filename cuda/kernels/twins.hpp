// The names of the kernels that some back end treats apart, so that it can declare their twins without their bodies.
#pragma once

namespace eddyline::kernels {

struct AdaptWindows;
struct AssemblePairs;
struct Blur;
struct CellStatistics;
struct Correlation;
struct CosineLines;
struct Dewarp;
struct Enlarge;
struct FindPeaks;
struct FitParticles;
struct FitWindow;
struct HalveFrame;
struct Mean;
struct Normalise;
struct OrientedBlur;
struct PointCorrelation;
struct RateParticles;
struct ReadBinned;
struct ReadFrame;
template <bool Incompressible>
struct RelaxPairs;
struct ApplyPrefilter;
struct RelaxSmooth;
struct ScanRows;
struct SortIndices;
struct WarpFrames;
template <int SplineSize>
struct WarpMoments;

}  // namespace eddyline::kernels
