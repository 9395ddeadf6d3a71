#include "app/run/store.hpp"

namespace eddyline::app {
namespace {

class NetcdfStore final : public Store {
 public:
  NetcdfStore(const Job& job, const io::Sequence& sequence, Size frame)
      : job_(job), sequence_(sequence), path_(job.output), units_(job.presentation(frame).units) {}

  io::Path checkpoint_folder() const override { return path_.string() + ".resume"; }
  io::Path report_path() const override { return io::Path(path_).replace_extension(".report.html"); }

  bool occupied() const override { return io::exists(path_) || io::exists(report_path()); }
  std::string stored_settings() const override { return io::exists(path_) ? io::read_netcdf_settings(path_) : ""; }
  void discard() override {
    std::filesystem::remove(path_);
    std::filesystem::remove(report_path());
  }

  void create(const Field& example, const Table& statistics) override {
    io::OutputFile file(path_, checkpoint_folder());
    io::create_netcdf(file, netcdf_layout(job_, sequence_, static_cast<int>(sequence_.pairs.size()),
                                          tabulate(example, units_, job_.derived), statistics));
    file.commit();
  }
  void open(const Cluster& cluster) override { writer_.emplace(path_, path_, cluster.size() > 1); }
  void write(int pair, const Field& field, const io::Provenance& /*facts*/) override {
    writer_->write(pair, tabulate(field, units_, job_.derived));
  }
  void sync() override { writer_->sync(); }
  void finish(const Table& statistics, const std::vector<int>& /*written*/) override {
    writer_->write_statistics(statistics);
    sync();
  }

 private:
  const Job& job_;
  const io::Sequence& sequence_;
  io::Path path_;
  Units units_;
  std::optional<io::NetcdfWriter> writer_;
};

}  // namespace

io::NetcdfLayout netcdf_layout(const Job& job, const io::Sequence& sequence, int steps, Table field, Table statistics) {
  io::NetcdfLayout layout{std::move(field), std::move(statistics), {}, {}, settings_of(job, sequence)};
  for (int pair = 0; pair < steps; ++pair) {
    layout.numbers.push_back(sequence.pairs[pair].number);
    for (int side = 0; side < 2; ++side) layout.frames[side].push_back(sequence.name(pair, side));
    if (!sequence.interval) continue;
    layout.times.push_back(sequence.list.time(sequence.pairs[pair].frames[0]).value_or(std::nan("")));
    layout.interval_ratios.push_back(sequence.pairs[pair].stretch);
  }
  return layout;
}

std::unique_ptr<Store> make_netcdf_store(const Job& job, const io::Sequence& sequence, Size frame) {
  return std::make_unique<NetcdfStore>(job, sequence, frame);
}

}  // namespace eddyline::app
