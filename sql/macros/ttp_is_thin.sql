-- Whether journeys were under half observed, or over a quarter on poor times. Earlier releases kept no poor share.
CREATE OR REPLACE MACRO ttp_is_thin(observed_share, poor_share) AS
observed_share < 0.5 OR coalesce(poor_share, 0) > 0.25;
