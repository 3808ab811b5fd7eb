function require(holds, varargin)
%REQUIRE Refuse bad input, with a message as for SPRINTF.
if ~holds
    error('farsa:badInput', varargin{:});
end
end
