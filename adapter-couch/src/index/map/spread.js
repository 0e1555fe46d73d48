function (doc) {
  var paths = FIELDS;
KEYS
  function field(value, name) {
    var isObject = part(value)[0] === 7 && !Array.isArray(value);
    return isObject && Object.prototype.hasOwnProperty.call(value, name) ? value[name] : null;
  }
  // The part of an array or an object if one is on the way or at the end.
  function whole(path) {
    var value = doc;
    for (var i = 0; i < path.length && !Array.isArray(value); i++) value = field(value, path[i]);
    return part(value);
  }
  function reach(value, path, at, found) {
    (Array.isArray(value) ? value : [value]).forEach(function (item) {
      if (at < path.length) return reach(field(item, path[at]), path, at + 1, found);
      var oid = field(item, "$oid"), isDecimal = typeof field(item, "$numberDecimal") === "string";
      var key = part(typeof oid === "string" && !isDecimal ? "$oid:" + oid : item);
      if (key[0] !== 7 || isDecimal) found[key[0] + ":" + key[1]] = key;
    });
  }
  var parts = paths.map(whole), first = 0;
  while (first < parts.length && parts[first][0] !== 7) first++;
  if (first === parts.length) return;
  var found = { "0:0": [0, 0] };
  reach(doc, paths[first], 0, found);
  Object.keys(found).forEach(function (name) {
    parts[first] = found[name];
    emit(Array.prototype.concat.apply([], parts).concat([4, text(doc._id)]), null);
  });
}
