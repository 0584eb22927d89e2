SELECT
    count(*) AS links,
    count(*) FILTER (problem IS null) AS usable,
    count(length_m) AS with_length,
    min(st_xmin(geometry)) AS west,
    min(st_ymin(geometry)) AS south,
    max(st_xmax(geometry)) AS east,
    max(st_ymax(geometry)) AS north
FROM links;
