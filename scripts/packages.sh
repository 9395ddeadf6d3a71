# shellcheck shell=bash
# The Debian packages that the project needs, and how to get them. Sourced by the other scripts.

BUILD_PACKAGES=(
  g++ cmake ninja-build libhwy-dev libeigen3-dev libcli11-dev libfmt-dev nlohmann-json3-dev libstb-dev
  fonts-dejavu-core libopencv-core-dev libopencv-imgproc-dev libopencv-imgcodecs-dev libopencv-videoio-dev
  libtiff-dev zlib1g-dev libpugixml-dev libtomlplusplus-dev libnetcdf-dev libhdf5-dev libcpp-httplib-dev pkg-config
  libpng-dev libjpeg-dev libexif-dev libavcodec-dev libavformat-dev libswscale-dev
)
TEST_PACKAGES=(libgtest-dev libgmock-dev libboost-context-dev python3-venv python3-dev binutils libopenmpi-dev openmpi-bin
  libaravis-dev libusb-1.0-0-dev libxml2-dev ccache chromium clang libclang-rt-dev dpkg-dev file ffmpeg)
LINT_PACKAGES=(clang-format clang-tidy libbenchmark-dev shellcheck git)
export BUILD_PACKAGES TEST_PACKAGES LINT_PACKAGES

# Installs those of its arguments that are missing.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu: make sure that you have the equivalents of: $*" >&2
    return
  fi
  local missing=() package
  for package in "$@"; do
    [[ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  local as_root=()
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Makes .venv hold the packages of the given requirements file.
install_python_packages() {
  [[ -x .venv/bin/pip ]] || python3 -m venv .venv
  .venv/bin/pip install --quiet --no-compile --disable-pip-version-check --requirement "$1"
}

# Configures and builds a folder; further arguments go to CMake. It compiles for this machine's GPU, or for one
# generation if there is none, for all seven take several times as long.
build_in() {
  local folder=$1 architecture=75
  shift
  if nvidia-smi --list-gpus >/dev/null 2>&1; then architecture=native; fi
  [[ -f "$folder/CMakeCache.txt" ]] || set -- -G Ninja "$@"
  CUDAARCHS=${CUDAARCHS:-$architecture} cmake -B "$folder" "$@"
  cmake --build "$folder" --parallel "$(nproc)"
}
