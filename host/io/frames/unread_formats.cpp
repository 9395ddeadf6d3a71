#include "io/frames/unread_formats.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

namespace eddyline::camera {

bool is_camera_raw(const io::Path& path) {
  static const std::set<std::string> kExtensions{".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".gpr", ".iiq", ".nef",
                                                 ".nrw", ".orf", ".pef", ".raf", ".rw2", ".sr2", ".srw", ".x3f"};
  return kExtensions.contains(io::extension_of(path));
}

std::string on_camera_raw() {
  return "it is a camera RAW file, which is not read; convert it to linear TIFF, as with LibRaw's `dcraw_emu -4 -T "
         "FILE`";
}

std::string on_unread_format(const io::Path& path) {
  constexpr const char* kBioFormats =
      "convert it to TIFF with Bio-Formats, as `bfconvert FILE frames.ome.tif`, or in Fiji";
  static const std::map<std::string, std::pair<const char*, const char*>> kFormats{
      {".nd2", {"a Nikon ND2 file", kBioFormats}},
      {".czi", {"a Zeiss CZI file", kBioFormats}},
      {".lif", {"a Leica LIF file", kBioFormats}},
      {".oib", {"an Olympus OIB file", kBioFormats}},
      {".oir", {"an Olympus OIR file", kBioFormats}},
      {".spe", {"a Princeton Instruments SPE file", kBioFormats}},
      {".sif", {"an Andor SIF file", kBioFormats}},
      {".seq", {"a NorPix SEQ file", "export it from StreamPix as TIFF, or convert it with the Python package pims"}},
      {".set",
       {"a LaVision DaVis set",
        "give its folder if that holds .im7 files, or else export its frames from DaVis as .im7 or TIFF, or convert "
        "them with LaVision's lvpyio"}},
      {".imx", {"a LaVision DaVis IMX file", "convert it to .im7 or TIFF in DaVis"}},
      {".ims",
       {"a stream of a LaVision DaVis set, or an Imaris file",
        "export its frames from DaVis as .im7 or TIFF, or convert Imaris's with Bio-Formats' bfconvert"}}};
  if (is_camera_raw(path)) return on_camera_raw();
  const auto found = kFormats.find(io::extension_of(path));
  return found == kFormats.end()
             ? ""
             : fmt::format("it is {}, which is not read; {}", found->second.first, found->second.second);
}

}  // namespace eddyline::camera
