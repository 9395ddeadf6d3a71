function points = track(frames, varargin)
%TRACK Follow single particles through two or more consecutive frames.
%   POINTS = eddyline.track(FRAMES) takes a stack, or a cell array of images or files. POINTS is a struct of columns
%   with a row for each particle and frame, in pixels and frames. STRUCT2TABLE and QUIVER take it as it is.
%     track, frame      Their numbers, from 1
%     x, y              The position. The pixel (r, c) lies at x = c, y = r
%     u, v              The velocity, to the right and downwards
%     sigma_u, sigma_v  Its standard uncertainties
%     acceleration_x, acceleration_y, sigma_acceleration   NaN at a track's ends
%     peak, diameter    Of the particle's image: its grey levels above the background, and its width at 1/e^2
%
%   POINTS = eddyline.track(FRAMES, Name, Value, ...) takes 'preset', 'max_displacement', 'mask', 'background', 'roi',
%   'backend', 'threads' and 'device', as eddyline.piv does. With 'gap', N, a track goes on over up to N frames in
%   which its particle is missing. eddyline.run also averages in bins.
%
%   Example:
%     points = eddyline.track(dir('film/*.png'));
%     quiver(points.x, points.y, points.u, points.v); axis ij image;
%
%   See also eddyline.piv, eddyline.run.
  narginchk(1, Inf);
  [gap, options] = eddyline.internal.take(eddyline.internal.options(varargin), 'gap', 0);
  own = eddyline.internal.settings(struct('gap', {gap}));
  frames = eddyline.internal.prepare('track', {frames}, options, own.gap);
  found = cellfun(@(frame) eddyline.internal.call('track', frame), [frames, {[]}], 'UniformOutput', false);
  found = [found{:}].';
  found(:, 1:4) = found(:, 1:4) + 1;  % the library counts tracks, frames and pixels from 0
  names = {'track', 'frame', 'x', 'y', 'u', 'v', 'sigma_u', 'sigma_v', 'acceleration_x', 'acceleration_y', ...
           'sigma_acceleration', 'peak', 'diameter'};
  for k = 1:numel(names)
    points.(names{k}) = found(:, k);
  end
end
