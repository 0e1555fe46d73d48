function (doc) {
  var fields = FIELDS;

KEYS
  var key = [];
  for (var i = 0; i < fields.length; i++) {
    var present = Object.prototype.hasOwnProperty.call(doc, fields[i]);
    key = key.concat(part(present ? doc[fields[i]] : null));
  }
  emit(key.concat([4, text(doc._id)]), null);
}
