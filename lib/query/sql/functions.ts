/*
 * The functions that a user's SQL may call. Each computes only from its arguments or the clock. What is missing is
 * missing on purpose or by caution: anything that takes a path, a statement, a setting or the name of a catalog entry,
 * and anything that calls another function by name, as `list_aggregate` does.
 */

const OPERATORS = '+ - * / // % ** ^ & | ~ << >> || @ ! !__postfix ~~ !~~ ~~* !~~* ~~~ ^@ && @> <@ -> ->> <-> <=>';

const AGGREGATES = `
  any_value approx_count_distinct approx_quantile approx_top_k arbitrary arg_max arg_min argmax argmin array_agg avg
  bit_and bit_or bit_xor bool_and bool_or corr count count_if count_star countif covar_pop covar_samp entropy favg first
  fsum geomean group_concat histogram histogram_exact kurtosis last list listagg mad max max_by mean median min min_by
  mode product quantile quantile_cont quantile_disc regr_avgx regr_avgy regr_count regr_intercept regr_r2 regr_slope
  regr_sxx regr_sxy regr_syy skewness stddev stddev_pop stddev_samp string_agg sum var_pop var_samp variance weighted_avg`;

const WINDOWS = `
  cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank rank_dense row_number`;

const NUMBERS = `
  abs acos acosh asin asinh atan atan2 atanh bit_count cbrt ceil ceiling cos cosh cot degrees even exp factorial fdiv
  floor fmod gamma gcd greatest isfinite isinf isnan lcm least lgamma ln log log10 log2 mod pi pow power radians random
  round round_even sign signbit sin sinh sqrt tan tanh trunc xor`;

const TEXT = `
  ascii base64 bit_length char_length character_length chr concat concat_ws contains damerau_levenshtein decode
  editdist3 encode ends_with format format_bytes from_base64 from_hex hamming hash hex ilike_escape instr jaccard
  jaro_similarity jaro_winkler_similarity lcase left len length levenshtein like_escape lower lpad ltrim md5
  nfc_normalize not_ilike_escape not_like_escape octet_length position prefix printf regexp_escape regexp_extract
  regexp_extract_all regexp_full_match regexp_matches regexp_replace regexp_split_to_array replace reverse right rpad
  rtrim sha1 sha256 split split_part starts_with str_split string_split string_split_regex string_to_array strip_accents
  strlen strpos substr substring suffix to_base64 to_hex translate trim ucase unhex unicode upper url_decode url_encode`;

const TIME = `
  age ago century current_date date date_add date_diff date_part date_sub date_trunc datediff datepart datesub datetrunc day
  dayname dayofmonth dayofweek dayofyear decade epoch epoch_ms epoch_ns epoch_us get_current_timestamp hour isodow
  isoyear last_day make_date make_time make_timestamp make_timestamp_ms make_timestamp_ns make_timestamptz microsecond
  millennium millisecond minute month monthname now quarter second strftime strptime time_bucket timezone to_centuries
  to_days to_decades to_hours to_microseconds to_millennia to_milliseconds to_minutes to_months to_quarters to_seconds
  to_timestamp to_weeks to_years today try_strptime week weekday weekofyear year yearweek`;

const NESTED = `
  array_append array_concat array_contains array_distinct array_extract array_has array_intersect array_length
  array_position array_slice array_sort array_to_string array_value cardinality element_at flatten generate_series
  generate_subscripts list_any_value list_append list_apply list_avg list_bool_and list_bool_or list_cat list_concat
  list_contains list_count list_distinct list_element list_extract list_filter list_first list_has list_has_all
  list_has_any list_histogram list_intersect list_last list_max list_median list_min list_mode list_pack list_position
  list_prepend list_reduce list_reverse list_reverse_sort list_select list_slice list_sort list_sum list_transform
  list_unique list_value list_zip map map_concat map_contains map_entries map_extract map_extract_value map_from_entries
  map_keys map_values range row struct_concat struct_extract struct_insert struct_pack unnest`;

const JSON_TEXT = `
  from_json json json_array json_array_length json_contains json_exists json_extract json_extract_path
  json_extract_path_text json_extract_string json_group_array json_group_object json_keys json_object json_structure
  json_transform json_type json_valid json_value to_json`;

const OTHERS = 'coalesce if ifnull nullif typeof uuid';

const names = (...lists: string[]): ReadonlySet<string> => new Set(lists.join(' ').trim().split(/\s+/));

export const FUNCTIONS = names(OPERATORS, AGGREGATES, WINDOWS, NUMBERS, TEXT, TIME, NESTED, JSON_TEXT, OTHERS);

/** Those that may stand in FROM. */
export const TABLE_FUNCTIONS = names('unnest range generate_series json_each json_tree');
