-- A number for a route's rows of ttp_journey_times, on which a join is quicker than on the four columns.
CREATE OR REPLACE MACRO ttp_route_key(year_month, id, local_hour, path_rank) AS
hash(year_month, id, local_hour::TINYINT, path_rank::SMALLINT);
