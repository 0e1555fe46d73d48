function (doc) {
  var paths = FIELDS;

KEYS
  // A step is a name, or null for each element. Dates and negative zeros only look like objects.
  function reach(value, path, at, found) {
    if (at === path.length) {
      found.push(part(value));
    } else if (path[at] === null) {
      if (!Array.isArray(value)) return;
      for (var i = 0; i < value.length; i++) reach(value[i], path, at + 1, found);
    } else if (part(value)[0] === 7 && !Array.isArray(value)) {
      if (Object.prototype.hasOwnProperty.call(value, path[at])) reach(value[path[at]], path, at + 1, found);
    }
  }

  function distinctParts(path) {
    var found = [], seen = Object.create(null);
    reach(doc, path, 0, found);
    return found.length === 0 ? [part(null)] : found.filter(function (it) {
      var name = it[0] + ":" + it[1];
      return !seen[name] && (seen[name] = true);
    });
  }

  var keys = [[]];
  paths.map(distinctParts).forEach(function (parts) {
    var longer = [];
    keys.forEach(function (key) {
      parts.forEach(function (it) { longer.push(key.concat(it)); });
    });
    keys = longer;
  });
  var id = [4, text(doc._id)];
  keys.forEach(function (key) { emit(key.concat(id), null); });
}
