function [status, output, told] = execute(words, shows_progress)
%EXECUTE Run the program with these arguments. Return its exit status, its standard output and its standard error.
  folder = eddyline.internal.scratch();
  stem = fullfile(folder.path, 'job');
  if ispc
    [status, told] = on_windows(words, stem, shows_progress);
  else
    [status, told] = on_posix(words, stem, shows_progress);
  end
  output = text_in([stem '.out']);
end

function [status, told] = on_windows(words, stem, shows_progress)
  if startsWith(pwd, '\\')  % cmd.exe would start in the folder of Windows, and relative names would lead there
    error('eddyline:invalid_argument', 'The current folder is a network share: give it a drive letter.');
  end
  longest = 8100;  % cmd.exe takes 8191 characters, among them what SYSTEM adds
  % A line that began with a quotation mark would lose it.
  quoted = eddyline.internal.quote(words, true);
  line = sprintf('<NUL "%s" %s 2>&1 >"%s.out"', eddyline.internal.program(), quoted, stem);
  if numel(line) > longest
    error('eddyline:invalid_argument', 'Windows takes no command this long: give a folder or a pattern.');
  end
  if shows_progress && ~exist('OCTAVE_VERSION', 'builtin')
    [status, told] = system(line, '-echo');
  else
    [status, told] = system(line);
  end
end

function [status, told] = on_posix(words, stem, shows_progress)
  % The command goes through a file, which has no limit on its length, and is read by sh whatever the user's shell is.
  % Standard error is shown as it comes, and kept too.
  quoted = eddyline.internal.quote([{users_libraries(), eddyline.internal.program()}, words], false);
  command = ['{ LD_LIBRARY_PATH=' quoted ' 2>&1 >"$1.out"; echo $? >"$1.status"; } </dev/null | tee -i "$1.err"'];
  script = fopen([stem '.sh'], 'w');
  fwrite(script, unicode2native(command, 'UTF-8'));
  fclose(script);
  line = eddyline.internal.quote({'/bin/sh', [stem '.sh'], stem}, false);
  if shows_progress
    [~] = system(line);
  else
    [~, ~] = system(line);
  end
  status = str2double(text_in([stem '.status']));
  told = text_in([stem '.err']);
end

function path = users_libraries()
  % MATLAB puts its own folders first, whose older C++ runtime and HDF5 would displace those of the program.
  folders = strsplit(getenv('LD_LIBRARY_PATH'), ':');
  pattern = ['^' regexptranslate('escape', matlabroot) '/(bin|extern|runtime|sys|toolbox)(/|$)'];
  is_matlabs = regexp(folders, pattern, 'once');
  path = strjoin(folders(cellfun(@isempty, is_matlabs)), ':');
end

function text = text_in(path)
  text = '';
  file = fopen(path, 'r');
  if file >= 0
    bytes = fread(file, [1 Inf], '*uint8');
    fclose(file);
    if ~isempty(bytes)
      text = native2unicode(bytes, 'UTF-8');
    end
  end
end
