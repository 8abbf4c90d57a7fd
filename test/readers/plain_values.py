import base64
import json
import math

import pyarrow as pa


def plain(value, kind):
    """The value as ProtoJSON spells it, so that nothing is rounded on the way to JavaScript."""
    if value is None:
        return None
    if pa.types.is_struct(kind):
        return {f.name: plain(value[f.name], f.type) for f in kind if value[f.name] is not None}
    if pa.types.is_map(kind):
        return {key: plain(item, kind.item_type) for key, item in value}
    if isinstance(value, list):
        return [plain(item, kind.value_type) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if pa.types.is_int64(kind) or pa.types.is_decimal(kind):
        return str(value)
    if pa.types.is_temporal(kind):
        return value.isoformat().replace("+00:00", "Z")
    return value
