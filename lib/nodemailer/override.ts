/**
 * Replaces a method on an object that lasts for one message. `target.name = () => …` would have V8 make the function
 * in its old generation, where it keeps the whole message, attachments and all, until a full collection.
 */
export function override<Target, Name extends keyof Target>(target: Target, name: Name, method: Target[Name]): void {
  target[name] = method;
}
