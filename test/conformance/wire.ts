// JSON that preserves NaN, the infinities and -0, as strings that start with `#`. Wire.java is its counterpart in Java.

export function stringify(value: unknown): string {
  return JSON.stringify(value, (_name, field: unknown) => {
    if (Object.is(field, -0)) return '#-0';
    return typeof field === 'number' && !Number.isFinite(field) ? `#${field}` : field;
  });
}

export function parse<T>(text: string): T {
  return JSON.parse(text, (_name, field: unknown) =>
    typeof field === 'string' && field.startsWith('#') ? Number(field.slice(1)) : field,
  ) as T;
}
