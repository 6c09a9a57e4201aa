/** Hides the password in any URL, or after `password=`, wherever it stands in `text`. */
export function redact(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@"]{0,256}:)[^\s/"]{1,1024}@/g, '$1***@')
    .replace(/(\b(?:ssl)?password=)('[^']{0,1024}'|[^\s&"]+)/gi, '$1***');
}
