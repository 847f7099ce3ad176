%!shared A, q, wanted
%! A = [4 -1 0; -1 4 -1; 0 -2 4];
%! q = [-4; 3; -8];
%! wanted = [1; 0; 2];

%!test # any class and storage of real numbers
%! for convert = {@double, @sparse, @single, @int32}
%!   assert(vlcp(convert{1}(A), convert{1}(q')), wanted, 1e-12);
%! end
%! assert(vlcp(eye(3), -(1:3)), (1:3)', 1e-12);
%! assert(vlcp(speye(3) > 0, q), [4; 0; 8], 1e-12);
%! assert(size(vlcp([], [])), [0 1]);

%!test # bounds, a start, and what LCP.m takes as its last argument
%! assert(vlcp(A, q, [], [], [], []), wanted, 1e-12);
%! assert(vlcp(A, q, -Inf, [], 1, 0), -A \ q, 1e-12);
%! [x, info] = vlcp(A, q, [0 0 0], 1.5, wanted);
%! assert(x, [1; 0; 1.5], 1e-12);
%! assert({info.status, info.active, info.certificate}, {'solved', [1; 0; -1], []});
%! assert(info.s, A * x + q, 1e-12);
%! assert(strncmp(evalc('vlcp(A, q, [], [], [], true);'), 'solved after', 12));

%!test # blocks
%! assert(vlcp([1 0; 2 -1; 0 1], [-1 -4 -2], [], [], [], struct('blocks', [2 1])), [3; 2], 1e-12);
%! assert(vlcp([1; 2], [-1 -3], [], [], [], struct('blocks', 2, 'backend', 'dense')), 1.5, 1e-12);

%!test # not solving is a status
%! [~, info] = vlcp([1 -1; -1 1], [-1; -1]);
%! assert(info.status, 'infeasible');
%! assert(all(info.certificate > 0));
%! [~, info] = vlcp(A, q, [], [], [], struct('max_iterations', 0));
%! assert(info.status, 'iteration_limit');

%!test # an absolute tolerance
%! [~, info] = vlcp(0, -1e-17, [], [], [], struct('absolute_tolerance', 1e-14));
%! assert(info.status, 'solved');

%!test # MATLAB's strings, for which a class with their name and their method `char` stands in
%! folder = tempname();
%! mkdir(fullfile(folder, '@string'));
%! methods = {'string', 'function s = string(text), s = class(struct("text", text), "string"); end'
%!            'char', 'function text = char(s), text = s.text; end'};
%! for method = methods'
%!   file = fopen(fullfile(folder, '@string', [method{1} '.m']), 'w');
%!   fputs(file, method{2});
%!   fclose(file);
%! end
%! addpath(folder);
%! unwind_protect
%!   options.method = string('paper');
%!   options.backend = string('');
%!   assert(vlcp(A, q, [], [], [], options), wanted, 1e-12);
%!   options.method = string('guess');
%!   fail('vlcp(A, q, [], [], [], options)', 'unknown method .guess');
%! unwind_protect_cleanup
%!   rmpath(folder);
%!   confirm_recursive_rmdir(false, 'local');
%!   rmdir(folder, 's');
%! end_unwind_protect

%!warning id=vlcp:unsolved vlcp(-1, -1);

%!test # an obstacle problem of 100,489 variables
%! side = 317;
%! line = spdiags(ones(side, 1) * [-1 2 -1], -1:1, side, side) * (side + 1)^2;
%! N = kron(line, speye(side)) + kron(speye(side), line);
%! [a, b] = meshgrid(linspace(-1, 1, side));
%! obstacle = 0.2 - a(:).^2 - b(:).^2;
%! [x, info] = vlcp(N, ones(side^2, 1), obstacle);
%! assert(info.status, 'solved');
%! assert(norm(min(x - obstacle, (N * x + 1) / norm(N, Inf)), Inf) < 1e-12);
%! assert(any(x == obstacle) && any(x > obstacle));

%!error <the call is> vlcp(A)
%!error <the call is> [a, b, c] = vlcp(A, q)
%!error id=vlcp:input vlcp('text', q)
%!error <N must hold real numbers> vlcp(A * i, q)
%!error <two dimensions> vlcp(ones(3, 3, 2), q)
%!error <q is 2 x 1> vlcp(A, [1; 2])
%!error <q is 2 x 2> vlcp(eye(4), ones(2))
%!error <lower must hold> vlcp(A, q, {0})
%!error <options.blocks is needed> vlcp(ones(3, 2), q)
%!error <NaN> vlcp(A, [1; NaN; 1])
%!error <above its upper> vlcp(A, q, 2, 1)
%!error <one struct> vlcp(A, q, [], [], [], 'fast')
%!error <no setting .speed> vlcp(A, q, [], [], [], struct('speed', 1))
%!error <tolerance must> vlcp(A, q, [], [], [], struct('tolerance', 2))
%!error <whole numbers> vlcp(A, q, [], [], [], struct('blocks', 1.5))
%!error <add up to 6> vlcp(A, q, [], [], [], struct('blocks', 2))
%!error <must be one text> vlcp(A, q, [], [], [], struct('method', ['ab'; 'cd']))
