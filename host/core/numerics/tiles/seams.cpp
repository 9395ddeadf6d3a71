#include "core/numerics/tiles/seams.hpp"

#include <algorithm>
#include <numeric>

namespace eddyline {

Seams::Seams(const std::vector<Copied>& local, const std::vector<Copied>& guests, Ranks* ranks)
    : ranks_(ranks), local_size_(std::ssize(local)) {
  const std::vector<Copied> shared = united(guests);
  std::vector<Copied> held;
  for (std::size_t k = 0; k < local.size(); ++k) {
    if (!std::ranges::binary_search(shared, local[k].variable, {}, &Copied::variable)) continue;
    held.push_back(local[k]);
    own_.emplace_back(k, 0);
  }
  const std::vector<Copied> all = united(held);
  for (auto& [index, place] : own_)
    place = static_cast<int>(std::lower_bound(all.begin(), all.end(), local[index]) - all.begin());
  for (int k = 0; k <= std::ssize(all); ++k) {
    if (k == 0 || k == std::ssize(all) || all[k].variable != all[k - 1].variable) bounds_.push_back(k);
  }
}

void Seams::sum(std::span<double> values) {
  exchanged_bytes_ += static_cast<std::int64_t>(values.size_bytes());
  if (ranks_ != nullptr && !values.empty()) ranks_->sum(values);
}

std::vector<Copied> Seams::united(const std::vector<Copied>& copies) {
  const int rank = ranks_ != nullptr ? ranks_->rank() : 0;
  std::vector<double> starts(ranks_ != nullptr ? ranks_->size() + 1 : 2);
  starts[rank + 1] = 2.0 * static_cast<double>(copies.size());
  sum(starts);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<double> numbers(static_cast<std::size_t>(starts.back()));
  auto place = static_cast<std::size_t>(starts[rank]);
  for (const Copied copy : copies) {
    numbers[place++] = copy.variable;
    numbers[place++] = copy.tile;
  }
  sum(numbers);
  std::vector<Copied> all(numbers.size() / 2);
  for (std::size_t k = 0; k < all.size(); ++k)
    all[k] = {static_cast<int>(numbers[2 * k]), static_cast<int>(numbers[2 * k + 1])};
  std::sort(all.begin(), all.end());
  return all;
}

double Seams::total(double value) {
  sum({&value, 1});
  return value;
}

Vector Seams::gather(const Vector& local) {
  Vector seam = Vector::Zero(size());
  for (const auto& [index, place] : own_) seam[place] = local[index];
  sum({seam.data(), static_cast<std::size_t>(size())});
  return seam;
}

void Seams::put(const Vector& seam, Vector& local) const {
  for (const auto& [index, place] : own_) local[index] = seam[place];
}

Vector Seams::scatter(const Vector& seam) const {
  Vector local = Vector::Zero(local_size_);
  put(seam, local);
  return local;
}

Vector Seams::summed(const Vector& seam) const {
  Vector sums(size());
  for (std::size_t k = 0; k + 1 < bounds_.size(); ++k) {
    const int count = bounds_[k + 1] - bounds_[k];
    sums.segment(bounds_[k], count).setConstant(seam.segment(bounds_[k], count).sum());
  }
  return sums;
}

Vector Seams::disagreement(const Vector& seam, Consistency consistency) const {
  Vector result = Vector::Zero(size());
  for (std::size_t k = 0; k + 1 < bounds_.size(); ++k) {
    const int first = bounds_[k];
    const int end = bounds_[k + 1];
    for (int a = first; a < end; ++a) {
      for (int b = a + 1; b < end; ++b) {
        const bool closes_ring = consistency == Consistency::kRing && a == first && b == end - 1;
        if (consistency != Consistency::kFull && !closes_ring &&
            a != (consistency == Consistency::kStar ? first : b - 1))
          continue;
        result[a] += seam[a] - seam[b];
        result[b] -= seam[a] - seam[b];
      }
    }
  }
  return result;
}

}  // namespace eddyline
