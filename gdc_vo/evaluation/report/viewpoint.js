// Where the 3D scene is seen from, and where a point of it lies on the screen.
// Plotly's camera is in units of its own, in which the scene's box is centred on the origin.

const BOX_SIDE = 1.6;
const HALF_VIEW_SLOPE = Math.tan(Math.PI / 8);

const minus = (one, other) => one.map((value, axis) => value - other[axis]);
const dot = (one, other) => one.reduce((sum, value, axis) => sum + value * other[axis], 0);
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const unit = (vector) => vector.map((value) => value / Math.hypot(...vector));
const named = ([x, y, z]) => ({ x, y, z });
const listed = ({ x, y, z }) => [x, y, z];

function inBox(point_m, bounds) {
  const longest_m = Math.max(...bounds.map(([low, high]) => high - low));
  return bounds.map(([low, high], axis) => (BOX_SIDE * (point_m[axis] - (low + high) / 2)) / longest_m);
}

// From above and behind the path, so that the scene appears much as the camera saw it.
function firstViewpoint(bounds, widthByHeight) {
  const middle = inBox(run.path.map((axis) => (Math.min(...axis) + Math.max(...axis)) / 2), bounds);
  const [x, y] = Math.hypot(middle[0], middle[1]) > 0.1 ? unit(middle.slice(0, 2)) : [-0.6, -0.8];
  const radius = Math.hypot(...inBox(bounds.map(([, high]) => high), bounds));
  const distance = (0.72 * radius) / HALF_VIEW_SLOPE / Math.min(widthByHeight, 1);
  const centre = [0.15 * middle[0], 0.15 * middle[1], -0.05];
  const eye = unit([x, y, 0.85]).map((value, axis) => centre[axis] + distance * value);
  return { eye: named(eye), center: named(centre), up: named([0, 0, 1]) };
}

// In pixels from the middle of the plot, or null if the point is behind the viewpoint.
function onScreen(point_m, bounds, camera, height_px) {
  const eye = listed(camera.eye), offset = minus(inBox(point_m, bounds), eye);
  const forward = unit(minus(listed(camera.center), eye)), right = unit(cross(forward, listed(camera.up)));
  const scale = height_px / 2 / HALF_VIEW_SLOPE / dot(offset, forward);
  return scale > 0 ? [scale * dot(offset, right), scale * dot(offset, cross(forward, right))] : null;
}
