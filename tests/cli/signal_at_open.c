/* Preloaded into a run, it raises the signal SIGNAL_NUMBER when the run, having made its lock, first opens SIGNAL_FILE.
 * So a test stops the run at a known pair, however quick either of them is. */
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

int open(const char* path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(more, mode_t) : 0;
  va_end(more);
  static int locked = 0;
  static int sent = 0;
  locked |= flags & O_CREAT;
  if (locked != 0 && strcmp(path, getenv("SIGNAL_FILE")) == 0 && sent++ == 0)
    raise((int)strtol(getenv("SIGNAL_NUMBER"), NULL, 10));
  return openat(AT_FDCWD, path, flags, mode);
}
