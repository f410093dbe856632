interface Circle {
  re: number;
  im: number;
  /** The square of the radius. */
  square: number;
}

/** Rounding must not put a point outside a circle that was drawn through it. */
const SLACK = 1 + 1e-9;

/** The smallest circle about some points, given as I, Q, I, Q … (Welzl, 1991). Points in no order take linear time. */
export function enclosingCircle(points: readonly number[]): Circle {
  const about = (re: number, im: number, at: number): Circle => ({
    re,
    im,
    square: (points[at] - re) ** 2 + (points[at + 1] - im) ** 2,
  });
  const isOutside = ({ re, im, square }: Circle, at: number): boolean =>
    (points[at] - re) ** 2 + (points[at + 1] - im) ** 2 > SLACK * square;
  const through = (a: number, b: number, c: number): Circle => {
    const [bRe, bIm] = [points[b] - points[a], points[b + 1] - points[a + 1]];
    const [cRe, cIm] = [points[c] - points[a], points[c + 1] - points[a + 1]];
    const [bSquare, cSquare, area] = [bRe ** 2 + bIm ** 2, cRe ** 2 + cIm ** 2, 2 * (bRe * cIm - bIm * cRe)];
    return about(
      points[a] + (cIm * bSquare - bIm * cSquare) / area,
      points[a + 1] + (bRe * cSquare - cRe * bSquare) / area,
      a,
    );
  };
  let circle = about(points[0], points[1], 0);
  for (let a = 2; a < points.length; a += 2) {
    if (!isOutside(circle, a)) continue;
    circle = about(points[a], points[a + 1], a);
    for (let b = 0; b < a; b += 2) {
      if (!isOutside(circle, b)) continue;
      circle = about((points[a] + points[b]) / 2, (points[a + 1] + points[b + 1]) / 2, a);
      for (let c = 0; c < b; c += 2) if (isOutside(circle, c)) circle = through(a, b, c);
    }
  }
  return circle;
}
