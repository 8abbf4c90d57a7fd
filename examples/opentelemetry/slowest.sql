SELECT
  list_filter(_parent.resource_spans.resource.attributes, a -> a.key = 'service.name')[1].value.string_value AS service,
  name,
  lower(hex(trace_id)) AS trace,
  (end_time_unix_nano - start_time_unix_nano)::BIGINT // 1000000 AS ms
FROM spans
ORDER BY ms DESC
LIMIT 3
