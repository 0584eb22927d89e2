-- The least margin that covers a time, as a whole number of steps: the margin is exp(steps / 100) - 1. A millionth is
-- let off for rounding.
CREATE OR REPLACE MACRO ttp_margin_step(time_s, typical_s, spread) AS
if(time_s > typical_s * 1.000001, ceil(100 * ln(1 + (time_s / typical_s - 1) / spread))::INTEGER, 0);
