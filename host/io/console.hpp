// Messages to the user. They go through a copy of standard error, which stays put while a codec's is captured.
#pragma once

#include <string_view>

namespace eddyline::io {

/// Call it before any thread starts.
void open_console();
bool console_is_terminal();

/// One line, after the program's name.
void tell(std::string_view message);

/// On a terminal this replaces the last status, and an empty one clears it. Elsewhere it is a line.
void show_status(std::string_view status);

}  // namespace eddyline::io
