-- An occasion is a shelf as one shopper met it, or as all did where they have no names.
CREATE TEMP TYPE store_id AS ENUM (SELECT DISTINCT {{if .Choices}}''{{else}}place{{end}} AS store FROM shelves ORDER BY store);

CREATE TEMP TABLE occasions AS
SELECT
    row_number() OVER (ORDER BY week, place, shopper) AS occasion, place, {{if .Choices}}NULL{{else}}place{{end}}::store_id AS store,
    shopper, week, test, assortment, no_purchase, repeats
FROM shelves
{{- if .HasShoppers}}
JOIN (SELECT DISTINCT place, week, shopper FROM sold WHERE transactions > 0) USING (place, week);
{{- else}}
CROSS JOIN (SELECT '' AS shopper);
{{- end}}

CREATE TEMP VIEW members AS
SELECT assortment, unnest(members) AS number FROM assortments;

SELECT count(*), count(DISTINCT nullif(shopper, '')) FROM occasions;
