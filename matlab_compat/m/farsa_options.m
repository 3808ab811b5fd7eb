function options = farsa_options(varargin)
%FARSA_OPTIONS The options of FARSA, with the names and defaults of FaRSA 2.0.
%   FARSA_OPTIONS() gives the defaults. FARSA_OPTIONS('tolerance', 1e-8, ...)
%   and FARSA_OPTIONS(aStruct) change some. Names ignore case.
positive = {@(v) v > 0 && isfinite(v), 'a positive number'};
fraction = {@(v) v > 0 && v < 1, 'between 0 and 1'};
share = {@(v) v > 0 && v <= 1, 'above 0 and at most 1'};
count = {@(v) v >= 1 && v == floor(v), 'a whole number of at least 1'};
limit = {@(v) v >= 0, 'at least 0'};
known = {
    'tolerance', 1e-6, limit
    'term_type', 2, {@(v) any(v == 1:2), '1 (absolute) or 2 (relative)'}
    'maximum_iteration', 1000, limit
    'max_time', 3600, limit
    'maxback', 100, count
    'Gamma', 1, positive
    'eta', 0.01, fraction
    'xi', 0.5, fraction
    'eta_r', 0.1, fraction
    'beta_fraction', 0.8, share
    'phi_fraction', 1, share
    'TRradiusPhi', 100, positive
    'TRradiusBeta', 0.01, positive
    'frac_viol', 0.25, positive
    'nV_max_allow', 1e7, count
    'max_CG_iter', 1e7, count
    'max_CD_iter', 1000, count
    'sub_problem_solver', 1, {@(v) any(v == 0:2), '0 (direct), 1 (CG) or 2 (coordinate descent)'}
    'print_level', 2, {@(v) any(v == 0:5), 'from 0 to 5'}
    'x0', [], {}
};
options = cell2struct(known(:, 2), known(:, 1), 1);
if nargin == 1 && isstruct(varargin{1})
    given = [fieldnames(varargin{1}), struct2cell(varargin{1})]';
else
    require(mod(nargin, 2) == 0, 'options come as a struct, or as pairs of a name and a value');
    given = reshape(varargin, 2, []);
end
for k = 1:size(given, 2)
    row = find(strcmpi(given{1, k}, known(:, 1)));
    require(~isempty(row), 'there is no option %s', given{1, k});
    value = given{2, k};
    rule = known{row, 3};
    if ~isempty(rule)
        is_allowed = rule{1};
        require(isnumeric(value) && isreal(value) && isscalar(value) && is_allowed(value), ...
                'options.%s must be %s', known{row, 1}, rule{2});
    end
    options.(known{row, 1}) = double(value);
end
end
