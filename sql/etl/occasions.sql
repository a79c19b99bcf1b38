-- An occasion is a shelf as one shopper met it, or as all did where they have no names.
CREATE TEMP TABLE occasions AS
SELECT row_number() OVER (ORDER BY week, place, shopper) AS occasion, place, store, shopper, week, test, assortment
FROM (SELECT DISTINCT place, store, week, shopper FROM sold WHERE transactions > 0)
JOIN shelves USING (place, week);

CREATE TEMP VIEW members AS
SELECT assortment, unnest(members) AS number FROM assortments;

SELECT count(*), count(DISTINCT nullif(shopper, '')) FROM occasions;
