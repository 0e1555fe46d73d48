  function text(value) {
    return value.replace(/[\ud800-\udbff][\udc00-\udfff]|[\ud7ff\ue000-\uffff]/g, function (found) {
      var code = found.charCodeAt(0);
      if (found.length === 2) code = 0x10000 + (code - 0xd800) * 0x400 + found.charCodeAt(1) - 0xdc00;
      return "\ud7ff" + ("00" + code.toString(16)).slice(-6);
    });
  }

  function isDate(value) {
    if (typeof value !== "string" || !/^(?!0000)\d{4}-/.test(value)) return false;
    var date = new Date(value);
    return !isNaN(date.getTime()) && date.toISOString() === value;
  }

  function number(value) {
    var size = Math.abs(value);
    if (size >= 9007199254740992) return [value < 0 ? 1 : 3, value * 2.505210450011216e-293];
    if (size > 0 && size < 1e-300) return [2, value < 0 ? -1e-300 : 1e-300];
    return [2, value];
  }

  function part(value) {
    if (value === null) return [0, 0];
    if (typeof value === "number") return number(value);
    if (typeof value === "string") return [4, text(value.slice(0, 258)).slice(0, 256)];
    if (typeof value === "boolean") return [5, value ? 1 : 0];
    if (value.$numberDouble === "-0.0" && Object.keys(value).length === 1) return [2, 0];
    if (isDate(value.$date) && Object.keys(value).length === 1) return [6, value.$date];
    return [7, 0];
  }
