// Photron's headers: XML in a .cihx file, or lines of text in a .cih file.
#pragma once

#include <pugixml.hpp>
#include <vector>

#include "io/file.hpp"

namespace eddyline::camera {

class PhotronHeader {
 public:
  explicit PhotronHeader(const io::Path& path);

  /// It must be there, and positive.
  int number(const char* xml_path, const std::string& label) const;
  /// The frames that the camera took in a second, or 0.
  int rate() const { return stated("recordInfo/recordRate", "Record Rate(fps)"); }
  /// One in so many of them was saved.
  int save_step() const { return std::max(stated("frameInfo/skipFrame", "Save Step"), 1); }

 private:
  /// Zero if it is not there.
  int stated(const char* xml_path, const std::string& label) const;

  io::Path path_;
  std::string text_;
  pugi::xml_document xml_;
};

/// A video's true frames a second, by the header of the same name beside it; 0 without one.
double exported_rate(const io::Path& video);
/// The images' times in seconds, if each is named as a header beside them and then a number. Otherwise it is empty.
std::vector<double> exported_times(const std::vector<io::Path>& images);

}  // namespace eddyline::camera
