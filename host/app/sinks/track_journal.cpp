#include "app/sinks/track_journal.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "io/text.hpp"

namespace eddyline::app {
namespace {

struct EntryHead {
  std::int64_t pair;
  std::uint64_t bytes;  // of the points that follow
};

}  // namespace

TrackJournal::TrackJournal(io::Path path, io::Path name, int end)
    : path_(std::move(path)), name_(std::move(name)), file_(open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  if (file_.get() < 0) throw io::unwritable(name_);
  const std::uint64_t size = std::filesystem::file_size(path_);
  std::uint64_t at = 0;
  for (EntryHead head{}; pread(file_.get(), &head, sizeof(head), static_cast<off_t>(at)) == sizeof(head);) {
    if (head.pair >= end || head.pair <= (pairs_.empty() ? -1 : pairs_.back()) || head.bytes > size - at - sizeof(head))
      break;
    pairs_.push_back(static_cast<int>(head.pair));
    ends_.push_back(at += sizeof(head) + head.bytes);
  }
  std::filesystem::resize_file(path_, at);
}

void TrackJournal::append(int pair, const std::vector<TrackPoint>& points) {
  const EntryHead head{pair, points.size() * sizeof(TrackPoint)};
  const std::string entry = std::string(io::bytes_of(std::span(&head, 1))).append(io::bytes_of(std::span(points)));
  const std::uint64_t start = ends_.empty() ? 0 : ends_.back();
  for (std::size_t done = 0; done < entry.size();) {
    const ssize_t written = pwrite(file_.get(), &entry[done], entry.size() - done, static_cast<off_t>(start + done));
    if (written <= 0) throw io::unwritable(name_);
    done += written;
  }
  pairs_.push_back(pair);
  ends_.push_back(start + entry.size());
}

std::vector<TrackPoint> TrackJournal::read(std::size_t entry) const {
  const std::uint64_t start = (entry == 0 ? 0 : ends_[entry - 1]) + sizeof(EntryHead);
  std::vector<TrackPoint> points((ends_[entry] - start) / sizeof(TrackPoint));
  io::InputFile(path_).read(start, points.data(), points.size() * sizeof(TrackPoint));
  return points;
}

void TrackJournal::sync() const {
  if (fdatasync(file_.get()) != 0) throw io::unwritable(name_);
}

}  // namespace eddyline::app
