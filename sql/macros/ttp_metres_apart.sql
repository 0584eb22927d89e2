-- The distance between two nearby points, each a list of longitude and latitude.
CREATE OR REPLACE MACRO ttp_metres_apart(here, there) AS
111195 * sqrt(((here[1] - there[1]) * cos(radians(here[2]))) ** 2 + (here[2] - there[2]) ** 2);
